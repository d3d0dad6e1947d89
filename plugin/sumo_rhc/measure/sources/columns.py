"""What a column's heading says: the quantity, and its unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.units import SPEED_UNITS

_FOOT, _MILE = 0.3048, 1609.344
_LENGTHS = {"m": 1.0, "km": 1000.0, "ft": _FOOT, "feet": _FOOT, "mi": _MILE, "miles": _MILE}
_LENGTHS |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
_TIMES = {
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "min": 60.0,
    "minutes": 60.0,
    "h": 3600.0,
}
_SPEEDS = SPEED_UNITS | {"mps": 1.0, "ms": 1.0, "kmph": SPEED_UNITS["km/h"]}
_SPEEDS |= {"ft/s": _FOOT, "fps": _FOOT, "mi/h": SPEED_UNITS["mph"]}
UNITS = {"time": _TIMES, "position": _LENGTHS, "speed": _SPEEDS, "x": _LENGTHS, "y": _LENGTHS}

# The headings of each quantity, the preferred one first. Those with a prefix are SUMO's.
_HEADINGS = {
    "time": ("time", "timestep_time", "timestamp", "t"),
    "position": ("position", "vehicle_pos", "pos"),
    "speed": ("speed", "vehicle_speed", "velocity", "v"),
    "vehicle": ("vehicle", "vehicle_id", "vehicleid", "veh_id", "veh", "car", "car_id", "id"),
    "lane": ("lane", "vehicle_lane", "lane_id", "laneid"),
    "x": ("vehicle_x",),
    "y": ("vehicle_y",),
}
_BRACKETED = re.compile(r"(.*?)\s*[\[(]\s*(?:in )?(.*?)\s*[\])]")


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str | None  # as the heading gives it


def find_columns(headings: Sequence[str]) -> dict[str, list[Column]]:
    """For each quantity, the columns with the best of its headings: one, unless there are twins."""
    found: dict[str, list[Column]] = {}
    for quantity, names in _HEADINGS.items():
        for name in names:
            for index, heading in enumerate(headings):
                if (unit := _unit_after(name, heading, quantity)) is not None:
                    found.setdefault(quantity, []).append(Column(index, heading, unit or None))
            if quantity in found:
                break
    return found


def _unit_after(name: str, heading: str, quantity: str) -> str | None:
    """The unit in a heading, "" if it has none, and None if the heading is not `name`."""
    text, unit = unicodedata.normalize("NFKC", heading).lower().strip(" \t#\"'\ufeff\u200b"), ""
    if match := _BRACKETED.fullmatch(text):
        text, unit = match[1], match[2]
    text = re.sub(r"[\s_.-]+", "_", text).strip("_")
    if text == name:
        return unit
    suffix = re.fullmatch(rf"{name}_?[_/]_?(?:in_)?(.+)", text)
    # Only a known unit counts here: speed_limit is no speed.
    return suffix[1] if suffix and not unit and factor_of(quantity, suffix[1]) else None


def factor_of(quantity: str, unit: str) -> float | None:
    """The SI value of one `unit`; None for an unknown unit."""
    spelling = re.sub(r"_(per_)?", "/", unit.strip(" []()").lower()).replace(" ", "")
    return UNITS.get(quantity, {}).get(spelling)


def check_units(units: Mapping[str, str]) -> None:
    for quantity, unit in units.items():
        if quantity not in (known := ("time", "position", "speed")):
            raise InputError(f"--units: '{quantity}' takes no unit. {suggestion(quantity, known)}")
        if factor_of(quantity, unit) is None:
            raise InputError(
                f"--units: '{unit}' is no unit of {quantity}. {suggestion(unit, UNITS[quantity])}"
            )


def si_factor(path: Path, quantity: str, column: Column, units: Mapping[str, str]) -> float:
    """What to multiply a column by. Its heading and `units` must not contradict each other."""
    given = factor_of(quantity, units[quantity]) if quantity in units else None
    stated = factor_of(quantity, column.unit) if column.unit else None
    if column.unit and not stated and not given:
        raise InputError(
            f"{path}: the unit in '{column.heading}' is unknown. "
            f"Give one with --units {quantity}=UNIT. {suggestion(column.unit, UNITS[quantity])}"
        )
    if given and stated and given != stated:
        raise InputError(
            f"{path}: '{column.heading}' is in {column.unit}, but --units says "
            f"{units[quantity]}. Correct one of them."
        )
    return given or stated or 1.0
