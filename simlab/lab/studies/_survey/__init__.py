"""The parts of the study `public-pricers`: its books, its engines, one hunt as a result, and the report."""
