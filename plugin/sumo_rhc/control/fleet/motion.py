"""Cars that drive without SUMO: they decide as they do in it, and move by its rules."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sumo_rhc.control.fleet.decider import Decider, Readings
from sumo_rhc.control.state import Array


def drive(
    decider: Decider,
    start: tuple[Array, Array, Array],
    leader_speeds: Array,
    max_deceleration: float = math.inf,
    max_acceleration: float = math.inf,
) -> Iterator[tuple[Array, Array]]:
    """The gaps (m) and speeds (m/s) at each instant of `leader_speeds[instant, car]`.

    `start` is each car's gap, speed and acceleration. No safety envelope prevents a collision.
    """
    (gap, speed, acceleration), step = start, decider.step
    serial, no_limit = np.arange(gap.size, dtype=float), np.full(gap.size, math.inf)
    not_equipped, driven = np.full(gap.size, -1), np.ones(gap.size, bool)
    yield gap, speed
    for ahead, ahead_next in pairwise(leader_speeds):
        readings = Readings(
            (), serial, gap, ahead - speed, speed, acceleration,
            no_limit, not_equipped, driven, max_deceleration,
        )  # fmt: skip
        reached = np.minimum(decider.decide(readings).acceleration, max_acceleration)
        acceleration = np.maximum(reached, speed / -step)  # no car rolls backwards
        gap = next_gap(gap, speed, acceleration, ahead, ahead_next, step)
        speed = speed + step * acceleration
        yield gap, speed


def next_gap(
    gap: Array,
    speed: Array,
    acceleration: Array,
    ahead: Array,
    ahead_next: Array,
    step: float,
    ballistic: bool = True,
) -> Array:
    """After a step in which the leader's speed goes from `ahead` to `ahead_next`.

    A `ballistic` step covers ground at its mean speed, and any other at its final speed.
    """
    if ballistic:
        return gap + step * ((ahead + ahead_next - step * acceleration) / 2 - speed)
    return gap + step * (ahead_next - step * acceleration - speed)
