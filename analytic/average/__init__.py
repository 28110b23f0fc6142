"""Average-price options, one file a method."""
