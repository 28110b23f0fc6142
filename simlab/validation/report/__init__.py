"""What a validation found: as a dataset, as text, as a page and as plots."""
