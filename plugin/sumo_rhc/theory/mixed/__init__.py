"""Equipped vehicles among IDM drivers, all at one speed."""

from sumo_rhc.theory.mixed.given import mixed_spectrum, platoon_gains, predict_mixed_ring
from sumo_rhc.theory.mixed.shuffled import (
    critical_share,
    mixed_capacity,
    mixed_kinematic_speed,
    mixed_wave,
)

__all__ = [
    "critical_share",
    "mixed_capacity",
    "mixed_kinematic_speed",
    "mixed_spectrum",
    "mixed_wave",
    "platoon_gains",
    "predict_mixed_ring",
]
