"""How two contracts move together."""
