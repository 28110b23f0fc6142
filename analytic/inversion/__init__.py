"""From a characteristic function to a law, of one variable or of two."""
