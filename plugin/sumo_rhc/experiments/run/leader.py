"""A recorded leader's speeds, for the platoon."""

from pathlib import Path

import numpy as np

from sumo_rhc.errors import InputError
from sumo_rhc.notes import Note
from sumo_rhc.scenario.leader import RecordedLeader
from sumo_rhc.units import KMH

_UNUSUAL_SPEED = 150 / KMH
_UNUSUAL_ACCELERATION = 5.0  # m/s², over a second or more


def read_profile(path: Path, vehicle: str | None = None) -> RecordedLeader:
    from sumo_rhc.datasets import read_speeds  # polars is slow to import

    times, speeds, log = read_speeds(path, vehicle)
    if len(times) < 2:
        raise InputError(f"{path} needs two rows or more, each with a time and a speed.")
    notes, gained = log.notes, np.interp(times + 1, times, speeds) - speeds
    unusual = speeds.max() > _UNUSUAL_SPEED or gained.max() > _UNUSUAL_ACCELERATION
    if unusual and "speed" in log.reading.assumed:
        notes.append(
            Note(
                "assumption",
                f"The speeds in {path} have no unit and were read as m/s, so the leader reaches "
                f"{speeds.max() * KMH:.0f} km/h and gains up to {gained.max():.1f} m/s in a "
                "second.",
                "If they are in km/h, head their column speed [km/h].",
            )
        )
    if (hole := np.diff(times).max()) > max(2.0, 10 * np.median(np.diff(times))):
        notes.append(
            Note(
                "assumption",
                f"{path.name} has no speed for up to {hole:.3g} s. There it changes evenly.",
            )
        )
    return RecordedLeader(times, speeds.clip(0), tuple(notes))
