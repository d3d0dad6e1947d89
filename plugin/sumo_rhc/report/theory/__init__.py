"""The theory of a law for people: its tables, plots and page."""
