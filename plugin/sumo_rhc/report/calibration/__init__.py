"""A calibration for people: its tables, plots and page."""
