"""American options by formula."""
