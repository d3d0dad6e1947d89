"""Adjust one car in SUMO so that the law can drive it, and undo that.

SUMO's safe speed stays on, for signals, right of way, stops and lane ends. It would also hold
the car to its driver model's distance, so SUMO is told to ignore the one leader that our own
envelope watches.
"""

from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.state import Array, Mask
from sumo_rhc.cosim.leaders import Ahead
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.plan import FleetPlan
from sumo_rhc.cosim.roster import Roster

_SAFE_WITH_EMERGENCY_BRAKING = 0b11011  # SUMO's speed modes
_UNCHECKED = 0
_IGNORED = "carFollowModel.ignoreIDs"
_ORDINARY_BRAKING = 4.5  # m/s², SUMO's default; IDM's much lower decel is no limit but a wish


@dataclass(frozen=True)
class _Own:
    """A car's values from before it was equipped."""

    tau: float  # s
    min_gap: float  # m
    action_step: float  # s
    ignored: str


class Fitter:
    def __init__(self, link: Link, plan: FleetPlan, roster: Roster, step: float) -> None:
        self._vehicle, self._plan, self._roster, self._step = link.vehicle, plan, roster, step
        self._own: dict[str, _Own] = {}

    def take(self, name: str) -> None:
        """Put a car on the roster, engaged."""
        vehicle, plan = self._vehicle, self._plan
        min_gap = vehicle.getMinGap(name)
        if name not in self._own:
            ignored = vehicle.getParameter(name, _IGNORED)
            action_step = vehicle.getActionStepLength(name)
            self._own[name] = _Own(vehicle.getTau(name), min_gap, action_step, ignored)
        own = self._own[name]
        self._roster.discard(name)
        car = self._roster.add(name)
        car["acceleration"] = vehicle.getAccel(name)
        car["emergency_braking"] = emergency = vehicle.getEmergencyDecel(name)
        car["braking"] = min(max(vehicle.getDecel(name), _ORDINARY_BRAKING), emergency)
        car["min_gap"], car["own_min_gap"] = min_gap, own.min_gap
        car["fitted_min_gap"] = min(own.min_gap, 0.9 * plan.controller.s0) if plan.envelope else 0
        vehicle.setSpeedMode(name, _SAFE_WITH_EMERGENCY_BRAKING if plan.envelope else _UNCHECKED)
        vehicle.setParameter(name, _IGNORED, own.ignored)
        self.switch(name, on=True)

    def release(self, name: str) -> None:
        """Take a car off the roster while it is off the road."""
        if name in self._roster.row_of:
            self._roster.discard(name)
            self._vehicle.setSpeed(name, -1)
            self._vehicle.setParameter(name, _IGNORED, self._own[name].ignored)

    def forget(self, name: str) -> None:
        self._roster.discard(name)
        self._own.pop(name, None)

    def switch(self, name: str, on: bool) -> None:
        """Give SUMO the system's time gap and reaction time, or the driver's."""
        own = self._own[name]
        if (tau := max(self._plan.controller.td, self._step)) < own.tau:
            self._vehicle.setTau(name, tau if on else own.tau)
        if own.action_step > self._step:
            self._vehicle.setActionStepLength(name, self._step if on else own.action_step)

    def ignore_leaders(self, ahead: Ahead, driving: Mask) -> None:
        ids, cars = self._roster.ids, self._roster.cars
        wanted = driving & (ahead.gap < np.inf)
        for row in ((wanted != cars["ignoring"]) | (wanted & ahead.changed)).nonzero()[0].tolist():
            leader = cars["leader"][row] if wanted[row] else ""
            ignored = f"{self._own[ids[row]].ignored} {leader}".strip()
            self._vehicle.setParameter(ids[row], _IGNORED, ignored)
        cars["ignoring"] = wanted

    def fit_min_gaps(self, ahead: Ahead, relative_speed: Array, driving: Mask) -> None:
        """SUMO calls any gap below minGap a collision. Keep it below the gap: only contact is one."""
        cars = self._roster.cars
        room = ahead.gap + 2 * self._step * np.minimum(relative_speed, 0.0) - self._step**2
        wanted = np.where(cars["engaged"], cars["fitted_min_gap"], cars["own_min_gap"])
        for row in ((room <= wanted) | (cars["min_gap"] != wanted)).nonzero()[0].tolist():
            car = cars[row]
            foe_hides_leader = car["leader"] and not car["following"]
            if room[row] > wanted[row] and not foe_hides_leader:
                min_gap = wanted[row]
            elif room[row] <= wanted[row] and driving[row]:
                min_gap = 0.0
            else:  # SUMO keeps the minGap that it has
                min_gap = min(car["min_gap"], wanted[row])
            if min_gap != car["min_gap"]:
                car["min_gap"] = min_gap
                self._vehicle.setMinGap(self._roster.ids[row], float(min_gap))
