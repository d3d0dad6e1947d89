"""Equilibrium, stability and wave predictions for any law."""
