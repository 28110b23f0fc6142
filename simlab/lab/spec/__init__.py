"""What experiment and model files may say, and how they are read."""
