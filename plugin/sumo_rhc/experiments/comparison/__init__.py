"""Measured waves beside the prediction that fits the scenario."""
