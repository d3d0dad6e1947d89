"""Measured waves for people: their tables, plots and page."""
