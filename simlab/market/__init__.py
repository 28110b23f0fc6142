"""Market data: tables of quotes, settlement reports, the contract calendar and rates."""
