"""The exchange's business days, its contracts and their expiries, and schedules of dates."""
