"""Keep IDM and its kin from holding the law back on a free road.

SUMO's safe speed is whatever the car's own model would allow. Most models allow anything until
they must brake. IDM reacts a little to a queue a kilometre ahead, and would override the law all
the way there. It also starts to brake gently and early, so its safe speed can be off until it does.
"""

import numpy as np

from sumo_rhc.control.state import Array
from sumo_rhc.cosim.census import type_of
from sumo_rhc.cosim.fitting import SAFE
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.roster import Roster

_WITHOUT_SAFE_SPEED = SAFE & ~1
_BRAKING = 0.3  # m/s², from which on the model has a reason
_CRAWLING = 5.0  # m/s; near a stop line, not braking does not mean that the road is free
_LONGEST_STEP = 0.5  # s, by which the model's braking comes late


class FarSighted:
    def __init__(self, link: Link, roster: Roster, step: float) -> None:
        self._link, self._roster, self._step = link, roster, step
        self._types: dict[str, bool] = {}
        self.free: dict[str, bool] = {}  # for each car of such a model, whether it is let go

    def take(self, name: str) -> None:
        if (kind := type_of(self._link, name)) not in self._types:
            follow = self._link.vehicle.getFollowSpeed
            near, far = (follow(name, 5.0, gap, 0.0, 4.5) for gap in (500.0, 1000.0))
            self._types[kind] = near < far and self._step <= _LONGEST_STEP
        if self._types[kind]:
            self.free[name] = False

    def let_go(self, command: Array, speed: Array, allowed: Array) -> Array:
        """Set each such car's speed mode. Returns the commands, now within the speed limit."""
        names, roster = list(self.free), self._roster
        rows = roster.rows(names)
        wished = self._link.numbers("getSpeedWithoutTraCI", names)
        free = (wished > roster.speed[rows] - _BRAKING * self._step) & (speed[rows] > _CRAWLING)
        before = np.fromiter(self.free.values(), bool, len(names))
        for index in (free != before).nonzero()[0].tolist():
            now = self.free[names[index]] = bool(free[index])
            self._link.vehicle.setSpeedMode(names[index], _WITHOUT_SAFE_SPEED if now else SAFE)
        legal: Array = np.maximum(allowed, speed - roster.braking[0] * self._step)
        return np.minimum(command, legal, out=legal)
