"""What each path contributes to a price or to a law: one generic way, and faster ones for some products."""
