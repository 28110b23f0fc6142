"""What tables of quotes and tables of prices share: headings, layouts, days, terms, futures and rates."""
