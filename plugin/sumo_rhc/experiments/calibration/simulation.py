"""One car behind its recorded leader, stepped as in SUMO, for many sets of parameters at once."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import DELAY, LAG
from sumo_rhc.control.fleet.hardware import Hardware, Sensors
from sumo_rhc.control.state import Array, State
from sumo_rhc.experiments.calibration.followers import Trip

_BRAKING, _ACCELERATING = -4.5, 2.6  # m/s², the limits of SUMO's passenger car


def side_by_side(trips: Sequence[Trip], name: str) -> Array:
    """[step, trip], with zeros past the end of the shorter trips."""
    columns = np.zeros((max(map(len, trips)), len(trips)))
    for column, trip in zip(columns.T, trips, strict=True):
        column[: len(trip)] = getattr(trip, name)
    return columns


def simulate(
    law: Controller, candidates: Mapping[str, Array], trips: Sequence[Trip], step: float
) -> Array:
    """The gap and the speed as [2, step, candidate, trip]; NaN where the law has no answer.

    `candidates` has a value for each of them under `LAG`, `DELAY` and any of the law's parameters.
    Only the start of a trip is taken from the car's own record. It has no radio.
    """
    count = len(candidates[LAG])
    varied = {key: np.repeat(values, len(trips)) for key, values in candidates.items()}
    lags, delays = varied.pop(LAG), varied.pop(DELAY)
    leader = np.tile(side_by_side(trips, "leader_speed"), count)
    gap, _, speed, acceleration = np.tile(np.array([trip.smooth[0] for trip in trips]).T, count)
    speed, zeros, alone = speed.clip(0), np.zeros(gap.size), np.zeros(gap.size, bool)
    free_speed = zeros + varied.get("v0", law.v0)
    least_gap = np.maximum(varied.get("s0", law.s0) / 50, 0.01)  # or exp(s0/s) overflows
    hardware = Hardware()
    sensors = Sensors(hardware, step, 0, float(delays.max()))
    readings, memory = np.full((*sensors.memory_shape, gap.size), math.nan), None
    result = np.empty((2, len(leader), gap.size))
    with np.errstate(all="ignore"):
        for now, (ahead, ahead_next) in enumerate(zip(leader, np.roll(leader, -1, 0), strict=True)):
            result[0, now], result[1, now] = gap, speed
            s, dv, v = sensors.read(gap, ahead - speed, speed.copy(), readings, delays)
            s = np.maximum(s, least_gap)
            state = State(s, dv, v, free_speed, alone, s, zeros, v, step, acceleration)
            memory = law.new_memory(state) if memory is None else memory
            asked = np.maximum(law.evaluate(state, memory, varied), _BRAKING)
            reached = np.minimum(hardware.lagged(asked, acceleration, step, lags), _ACCELERATING)
            acceleration = np.maximum(reached, speed / -step)
            gap = gap + step * ((ahead + ahead_next - step * acceleration) / 2 - speed)
            speed = speed + step * acceleration
    return result.reshape(2, len(leader), count, len(trips))
