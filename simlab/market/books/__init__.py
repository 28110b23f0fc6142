"""Products and their prices, to be judged: from a table, or the standard book."""
