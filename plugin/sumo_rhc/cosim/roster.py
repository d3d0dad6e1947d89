"""The equipped cars on the road: a row each, so that a column serves the whole fleet."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Cars = NDArray[np.void]
Indices = NDArray[np.intp]


class Mode(IntEnum):
    """Who drives, and how."""

    CRUISING = 0
    FOLLOWING = 1
    COOPERATING = 2
    HANDOVER = 3
    OFF = 4


# Each column's type, and its value for a car that has just joined.
_COLUMNS: dict[str, tuple[Any, Any]] = {
    "serial": (float, 0),  # unlike its row, it stays with the car
    "speed": (float, np.nan),  # m/s, a step ago
    "asked": (float, np.nan),  # m/s², by the law
    "law_speed": (float, np.nan),  # m/s, what the car drives next unless it is overridden
    "acceleration": (float, 0),  # m/s², the most it can
    "braking": (float, 0),  # m/s², in ordinary driving
    "emergency_braking": (float, 0),  # m/s²
    "leader_emergency_braking": (float, 1),  # m/s², never below its own
    "min_gap": (float, 0),  # m, SUMO's minGap as it is now
    "fitted_min_gap": (float, 0),  # m, while the system is on
    "own_min_gap": (float, 0),  # m, while it is off
    "leader": (object, ""),  # as SUMO last named it
    "following": (bool, False),  # that vehicle is on this car's path, not a foe at a junction
    "ignoring": (bool, False),  # SUMO leaves the distance to it to us
    "engaged": (bool, True),
    "handover_until": (float, -np.inf),  # s
    "mode": (np.int8, -1),
}


class Roster:
    def __init__(self, **memories: tuple[int, ...]) -> None:
        """`memories` are further columns that hold an array a car, at first all NaN."""
        columns = _COLUMNS | {name: ((float, shape), np.nan) for name, shape in memories.items()}
        self._blank = np.zeros(1, np.dtype([(k, v[0]) for k, v in columns.items()], align=True))
        for name, (_, initial) in columns.items():
            self._blank[name] = initial
        self._store = self._blank.repeat(64)
        self._joined = 0
        self.ids: list[str] = []
        self.row_of: dict[str, int] = {}
        self.cars: Cars = self._store[:0]

    def add(self, name: str) -> np.void:
        """The car's new row."""
        row = self.row_of[name] = len(self.ids)
        self.ids.append(name)
        if row == len(self._store):
            self._store = np.concatenate([self._store, self._blank.repeat(row)])
        self._store[row] = self._blank[0]
        self.cars = self._store[: row + 1]
        self._joined += 1
        car: np.void = self.cars[row]
        car["serial"] = self._joined
        return car

    def discard(self, name: str) -> None:
        if (row := self.row_of.pop(name, None)) is None:
            return
        last = self.ids.pop()
        if last != name:
            self.ids[row], self.row_of[last] = last, row
            self._store[row] = self.cars[-1]
        self.cars = self._store[: len(self.ids)]

    def rows(self, names: Sequence[str]) -> Indices:
        """Each name's row, or −1."""
        return np.fromiter(map(self.row_of.get, names, repeat(-1)), np.intp, len(names))
