"""A run's traffic figures, from SUMO's trip output and the recorded trajectories."""

from sumo_rhc.measure.traffic.figures import LABELS, Figures, Label, Traffic
from sumo_rhc.measure.traffic.measuring import measure_traffic

__all__ = ["LABELS", "Figures", "Label", "Traffic", "measure_traffic"]
