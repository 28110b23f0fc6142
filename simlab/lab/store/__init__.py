"""What is kept on disk: finished cells, and the result that they make."""
