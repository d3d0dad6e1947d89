"""Equipped vehicles among IDM drivers, all at one speed."""

from sumo_rhc.theory.mixed.chance import equipped_response
from sumo_rhc.theory.mixed.given import mixed_spectrum, platoon_gains, predict_mixed_ring
from sumo_rhc.theory.mixed.shuffled import (
    critical_share,
    fleet_diagram,
    mixed_capacity,
    mixed_wave,
)

__all__ = [
    "critical_share",
    "equipped_response",
    "fleet_diagram",
    "mixed_capacity",
    "mixed_spectrum",
    "mixed_wave",
    "platoon_gains",
    "predict_mixed_ring",
]
