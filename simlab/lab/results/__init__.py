"""From finished cells to a Dataset, and from that to files, figures, reports and comparisons."""
