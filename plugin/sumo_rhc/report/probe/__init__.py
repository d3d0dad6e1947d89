"""What a probe adds to a run's report."""
