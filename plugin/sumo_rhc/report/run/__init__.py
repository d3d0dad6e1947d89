"""A run for people: its tables, its waves beside their predictions, and its page."""
