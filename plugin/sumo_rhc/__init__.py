"""Receding-horizon ACC and cooperative ACC in SUMO."""
