"""The paper's three requirements of a car-following law, tested on a grid of states."""

from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask, in_following_mode
from sumo_rhc.theory.equilibrium import settled_answer

_FAR = 1e7  # m
_NUDGE = 1e-4  # m or m/s
_FLAT = 1e-7  # a slope or an acceleration that counts as none


@dataclass(frozen=True)
class Plausibility:
    """Whether each requirement holds for a vehicle that does not cooperate."""

    gap: bool  # never less acceleration at a longer gap; no effect of a far leader's gap
    relative_speed: bool  # never less behind a faster leader; no effect of a far leader's speed
    speed: bool  # always less at a higher speed; none at the set speed on a free road


def plausibility(controller: Controller) -> Plausibility:
    """Test gaps from s0 to the sensor range, and all speeds of both vehicles up to the set one."""
    speeds = np.linspace(0.02, 1.0, 15) * controller.v0
    gaps = np.geomspace(max(controller.s0, 0.1), SENSOR_RANGE, 40)
    s, leader, v = (axis.ravel() for axis in np.meshgrid(gaps, speeds, speeds))
    dv, far, free = leader - v, np.full_like(s, _FAR), np.full_like(s, controller.v0)

    def slopes(gap: Array) -> Array:
        base = settled_answer(controller, gap, dv, v)
        nudged = ((gap + a, dv + b, v + c) for a, b, c in _NUDGE * np.eye(3))
        return np.array([settled_answer(controller, *moved) - base for moved in nudged]) / _NUDGE

    def follows(gap: Array) -> Mask:
        return in_following_mode(gap, free, controller.td, controller.s0)

    near = slopes(s)
    has_slope = follows(s) == follows(s + _NUDGE)  # a change of mode has none
    if controller.solves:  # nor has an answer at its bound
        has_slope &= near.any(axis=0)
    near = near[:, has_slope]
    unmoved = np.abs(slopes(far)).max(axis=1) < _FLAT
    cruises = np.abs(settled_answer(controller, far, dv, free)).max() < _FLAT
    return Plausibility(
        gap=bool(near[0].min() > -_FLAT and unmoved[0]),
        relative_speed=bool(near[1].min() > -_FLAT and unmoved[1]),
        speed=bool(near[2].max() < 0 and cruises),
    )
