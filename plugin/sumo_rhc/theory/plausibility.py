"""The paper's checks that a law is plausible: three requirements, and one approach."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.decider import Decider
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.fleet.motion import drive
from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask, in_following_mode
from sumo_rhc.theory.equilibrium import settled_answer

_STEP = 0.25  # s
_STEPS = 200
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


@dataclass(frozen=True)
class Approach:
    """The path of one vehicle behind a leader at constant speed."""

    time: Array  # s
    gap: Array  # m
    relative_speed: Array  # m/s


def approach(controller: Controller, leader_speed: float, gap: float, speed: float) -> Approach:
    """The law alone for 50 s, evaluated every 0.25 s. The path ends early at a collision."""
    connected = {"leader_connected": np.array([True]), "place": np.array([1])}
    decider = Decider(controller, Hardware(sensor_range=math.inf), 0, _STEP, heard=connected)
    start = np.array([gap], float), np.array([speed], float), np.zeros(1)
    path = []
    for gaps, speeds in drive(decider, start, np.full((_STEPS + 1, 1), leader_speed)):
        path.append((gaps[0], leader_speed - speeds[0]))
        if gaps[0] <= 0:
            break
    return Approach(_STEP * np.arange(len(path), dtype=float), *np.array(path).T)
