"""Market data, in layers: the `calendar`, the `reading` of tables, and on those `quotes` and `books`."""
