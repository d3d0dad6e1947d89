"""Reading our runs, SUMO's floating car data, and measured data."""

from sumo_rhc.measure.sources.reading import Recording, read_columns, read_recording

__all__ = ["Recording", "read_columns", "read_recording"]
