"""What each equipped car is doing, for the trajectories and the GUI."""

from enum import IntEnum

import numpy as np

from sumo_rhc.control.state import Indices
from sumo_rhc.cosim.authority import DRIVERS, Driver
from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.sumo.link import Link


class Mode(IntEnum):
    CRUISING = 0
    FOLLOWING = 1
    COOPERATING = 2
    HANDOVER = 3
    OFF = 4


def modes(fleet: Fleet) -> Indices:
    """In the latest step, for each car on the roster."""
    if not fleet.last:
        return np.zeros(0, np.intp)
    decision, row_of = fleet.last.decision, fleet.cars.roster.row_of
    found = np.where(decision.state.cooperating, Mode.COOPERATING, decision.following)
    for name, reason in fleet.cars.authority.reasons.items():
        found[row_of[name]] = Mode.HANDOVER if DRIVERS[reason] is Driver.HANDOVER else Mode.OFF
    return found


COLOURS = {
    Mode.CRUISING: (86, 180, 233),  # light blue
    Mode.FOLLOWING: (0, 80, 255),  # blue
    Mode.COOPERATING: (0, 220, 110),  # green
    Mode.HANDOVER: (255, 90, 0),  # orange
    Mode.OFF: (170, 170, 170),  # grey
}


class Painter:
    def __init__(self, link: Link, fleet: Fleet) -> None:
        self._link, self._fleet = link, fleet
        self._painted: dict[str, int] = {}

    def step(self) -> None:
        now = dict(zip(self._fleet.cars.roster.ids, modes(self._fleet).tolist(), strict=True))
        for name, mode in now.items() - self._painted.items():
            self._link.vehicle.setColor(name, COLOURS[Mode(mode)])
        self._painted = now
