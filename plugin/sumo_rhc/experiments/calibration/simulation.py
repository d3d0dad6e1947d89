"""One car behind its recorded leader, stepped as in SUMO, for many sets of parameters at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.decider import Decider
from sumo_rhc.control.fleet.groups import LAG
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.fleet.motion import drive
from sumo_rhc.control.state import Array
from sumo_rhc.experiments.calibration.followers import Trip

_LIMITS = 4.5, 2.6  # m/s², how hard SUMO's passenger car brakes and accelerates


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
    decider = Decider(law, Hardware(), 0, step, candidates=varied, heard={})
    leader = np.tile(side_by_side(trips, "leader_speed"), count)
    gap, _, speed, acceleration = np.tile(np.array([trip.smooth[0] for trip in trips]).T, count)
    path = drive(decider, (gap, speed.clip(0), acceleration), leader, *_LIMITS)
    result = np.empty((2, *leader.shape))
    with np.errstate(all="ignore"):
        for now, gaps_and_speeds in enumerate(path):
            result[0, now], result[1, now] = gaps_and_speeds
    return result.reshape(2, len(leader), count, len(trips))
