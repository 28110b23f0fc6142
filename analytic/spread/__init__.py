"""Calendar spread options, one file a method."""
