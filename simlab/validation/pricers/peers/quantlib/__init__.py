"""QuantLib's engines as pricers: its calendar, its models, its instruments, and which engine takes which."""
