"""The safety envelope behind a leader: the highest speed from which a car can still stop."""

import numpy as np

from sumo_rhc.control.state import Array


def safe_speed(
    room: Array,
    speed: Array,
    leader_speed: Array,
    braking: Array,
    leader_braking: Array,
    step: float,
) -> Array:
    """The highest next speed that stops within `room` metres plus the leader's braking distance.

    The car reacts within one step, so it can follow at any time gap down to `step`. Under
    Euler's update a stop can take up to braking · step² / 8 longer, 1 cm at steps of 0.1 s.
    """
    stops_within = np.maximum(leader_speed**2 / (2 * leader_braking) + room, 0.0)
    # The ballistic update moves the car half a step further; Euler's stops the leader sooner.
    left = np.maximum(stops_within - step / 2 * np.maximum(speed, leader_speed), 0.0)
    half_step = braking * (step / 2)
    result: Array = np.sqrt(half_step**2 + 2 * braking * left) - half_step
    return np.minimum(result, stops_within / step)  # the last step of a stop is a whole one
