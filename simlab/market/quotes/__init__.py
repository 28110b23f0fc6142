"""A day's quotes, to be fitted: read, checked against each other, cleaned and chosen."""
