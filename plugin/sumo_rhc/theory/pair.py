"""One vehicle behind a leader at constant speed: the paper's check of face validity."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.decider import Decider
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.fleet.motion import drive
from sumo_rhc.control.state import Array

_STEP = 0.25  # s
_STEPS = 200


@dataclass(frozen=True)
class Approach:
    """The follower's path."""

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
