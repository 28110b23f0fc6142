"""A calibration as a labelled result, with its tables, figures and files."""
