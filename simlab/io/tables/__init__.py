"""CSV and Excel tables, as people save them. Callers say which columns they know."""
