"""Prices and other estimates from paths, each with its standard error."""
