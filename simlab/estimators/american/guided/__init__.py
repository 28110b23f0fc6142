"""Both bounds on an American price from one guide, with no nested paths."""
