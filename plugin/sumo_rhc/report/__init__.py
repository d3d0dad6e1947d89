"""Figures and HTML pages, from stored results."""
