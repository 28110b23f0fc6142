"""From a stored result to figures, tables, reports and comparisons."""
