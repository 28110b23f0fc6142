"""European options on one contract, one file a method."""
