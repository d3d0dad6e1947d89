"""A run for people: its tables, film and page."""
