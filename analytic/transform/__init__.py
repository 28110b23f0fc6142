"""The characteristic function, and what follows directly from it."""
