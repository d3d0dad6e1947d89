"""What the platoon's leader does."""

from typing import NamedTuple

import numpy as np

from sumo_rhc.control.state import Array
from sumo_rhc.errors import InputError
from sumo_rhc.notes import Note
from sumo_rhc.scenario.settings import PlatoonSettings

_BRAKE_START = 10.0  # s
_STANDING = 5.0  # s
_PULLING_AWAY = 1.0  # m/s²
_KEYS_OF = {
    "kick": {"speed", "amplitude", "kicked"},
    "sine": {"speed", "amplitude", "period"},
    "brake": {"speed", "deceleration"},
    "recorded": {"profile", "profile_vehicle"},
}


class RecordedLeader(NamedTuple):
    times: Array  # s
    speeds: Array  # m/s
    notes: tuple[Note, ...]  # what was assumed or left out in reading them


def leader_speeds(platoon: PlatoonSettings, times: Array, recorded: RecordedLeader | None) -> Array:
    """The leader's speed at `times`, which start at 0."""
    _check(platoon)
    speed = platoon.speed
    if recorded is not None:
        return np.interp(times, recorded.times - recorded.times[0], recorded.speeds)
    if platoon.leader == "sine":
        return speed + platoon.amplitude * np.sin(2 * np.pi * times / platoon.period)
    if platoon.leader == "brake":
        corners = np.cumsum(
            [_BRAKE_START, speed / platoon.deceleration, _STANDING, speed / _PULLING_AWAY]
        )
        return np.interp(times, corners, [speed, 0.0, 0.0, speed])
    dip = 0.0 if platoon.kicked else platoon.amplitude
    return np.interp(times, [0.0, 1.0, 2.0], [speed, speed - dip, speed])


def _check(platoon: PlatoonSettings) -> None:
    used = _KEYS_OF[platoon.leader]
    for key in sorted(set().union(*_KEYS_OF.values()) - used):
        if getattr(platoon, key) != PlatoonSettings.model_fields[key].default:
            fitting = " or ".join(leader for leader, keys in _KEYS_OF.items() if key in keys)
            raise InputError(
                f"platoon.{key} has no effect when platoon.leader is {platoon.leader}. "
                f"Remove it, or set platoon.leader={fitting}."
            )
    if platoon.leader == "recorded" and platoon.profile is None:
        raise InputError(
            "platoon.leader is recorded: name a file of its speeds in platoon.profile."
        )
    if platoon.kicked >= platoon.vehicles:
        raise InputError(f"platoon.kicked must be below platoon.vehicles, {platoon.vehicles}.")
    if "amplitude" in used and platoon.amplitude > platoon.speed:
        raise InputError("platoon.amplitude is above platoon.speed. Lower it: no car can reverse.")
