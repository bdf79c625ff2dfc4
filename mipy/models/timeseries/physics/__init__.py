"""What a record shows cannot happen, and the readings that break that."""
