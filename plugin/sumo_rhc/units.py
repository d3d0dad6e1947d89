"""Quantities as people type them, and the factors from SI to what people read."""

import re
from collections.abc import Mapping

KMH = 3.6  # km/h in one m/s
PER_HOUR = 3600.0  # veh/h in one veh/s
PER_KM = 1000.0  # veh/km in one veh/m

SPEED_UNITS = {"m/s": 1.0, "km/h": 1 / KMH, "kmh": 1 / KMH, "kph": 1 / KMH, "mph": 0.44704}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)\s*")


def _parse(text: str, units: Mapping[str, float], expected: str) -> float:
    match = _QUANTITY.fullmatch(text.lower())
    if not match or (match[2] and match[2] not in units):
        raise ValueError(f"write {expected}")
    return float(match[1]) * units.get(match[2], 1.0)


def parse_speed(text: str) -> float:
    """A speed in m/s from `15`, `54km/h` or `65mph`."""
    return _parse(text, SPEED_UNITS, "a speed such as 15 (m/s), 54km/h or 65mph")


def parse_share(text: str) -> float:
    """A share from `0.3` or `30%`."""
    # Rounded, so that 35% is the very same number as 0.35.
    return round(_parse(text, {"%": 0.01}, "a share such as 0.3 or 30%"), 12)


def parse_time(text: str) -> float:
    """A time in seconds from `90`, `1.5min`, or SUMO's `7:00:00` and `1:07:00:00`."""
    if re.fullmatch(r"(\d+:){2,3}\d+(\.\d*)?", text.strip()):
        parts = reversed(text.split(":"))
        return sum(float(p) * unit for p, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
    return _parse(text, {"s": 1.0, "min": 60.0, "h": 3600.0}, "seconds, such as 600 or 0:10:00")
