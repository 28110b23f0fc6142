"""American options on futures, by formula."""
