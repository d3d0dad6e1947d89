"""Revise the equipped cars' commands just before a step, for what others have done since."""

from collections.abc import Set
from itertools import compress

import numpy as np

from sumo_rhc.control.state import Mask
from sumo_rhc.cosim.equipped_cars import EquippedCars
from sumo_rhc.cosim.sumo.link import Link

BRAKE_LIMIT = 0b100  # of SUMO's speed mode: no command brakes harder than the type's decel
_ROUNDING = 1e-7  # m/s


class Revision:
    """Our speed mode allows any braking, so another's command could stop a car on the spot.

    A car that may get one therefore has SUMO's brake limit, except in an emergency.
    """

    def __init__(self, link: Link, cars: EquippedCars, alone: bool) -> None:
        """`alone`: SUMO has no other client, which could command any car after us."""
        self._link, self._cars, self._alone = link, cars, alone
        self._limited: set[str] = set()  # they have the brake limit

    def revise(self, disturbed: bool, commanded: Set[str], opened: Set[str]) -> dict[str, float]:
        """The speeds that were sent anew, in m/s by car.

        `disturbed`: what the cars sensed may be out of date. The `commanded` keep the user's
        speed, but for an emergency. The `opened` may be slowed by openGap.
        """
        needed = disturbed or commanded or opened or self._limited or not self._alone
        if not (needed and self._cars.roster.ids):
            return {}
        cars, roster = self._cars, self._cars.roster
        sensed = cars.leaders.sense()
        cars.leaders.read_brakes()
        speeds = cars.commands.revised(sensed)
        gentlest = sensed.speed - roster.own_deceleration * self._link.step_length
        gentle = speeds >= gentlest - _ROUNDING
        at_risk = gentle & cars.commands.at_risk(sensed) & (not self._alone)
        calm = at_risk | gentle & ~self._sumo_sees_an_emergency()
        with_law = cars.authority.law_driven()
        theirs = calm & self._among(commanded) | np.isnan(roster.law_speed)
        for name in sensed.with_new_leader:
            cars.settings.ignore_leader(name)
        cars.settings.fit_min_gaps(sensed)
        for name in self._names(with_law & (theirs | at_risk)):  # SUMO is to mind the leader
            cars.leaders.lose_leader(name)
            cars.suit_driver(name)
        exposed = self._among(commanded | opened) | (not self._alone)
        self._limit_brakes(self._names(with_law), calm & exposed)
        ours = with_law & ~theirs
        self._link.set_speeds(names := self._names(ours), speeds[ours])
        return dict(zip(names, speeds[ours].tolist(), strict=True))

    def _sumo_sees_an_emergency(self) -> Mask:
        """In the last step it would have braked harder than the limit let it, or it did."""
        link, roster = self._link, self._cars.roster
        held_back = roster.speed - link.numbers("getSpeedWithoutTraCI", roster.ids)
        beyond = -link.numbers("getAcceleration", roster.ids) - roster.own_deceleration
        at_limit = beyond * link.step_length > -_ROUNDING
        return at_limit & (np.maximum(held_back, beyond * link.step_length) > _ROUNDING)

    def _limit_brakes(self, driven: list[str], wanted: Mask) -> None:
        before, self._limited = self._limited, set(self._names(wanted)).intersection(driven)
        names = [name for name in driven if name in before or name in self._limited]
        for name, mode in zip(names, self._link.read("getSpeedMode", names), strict=True):
            if bool(mode & BRAKE_LIMIT) != (name in self._limited):
                self._link.vehicle.setSpeedMode(name, mode ^ BRAKE_LIMIT)

    def _among(self, names: Set[str]) -> Mask:
        return np.fromiter(map(names.__contains__, self._cars.roster.ids), bool)

    def _names(self, rows: Mask) -> list[str]:
        return list(compress(self._cars.roster.ids, rows.tolist()))
