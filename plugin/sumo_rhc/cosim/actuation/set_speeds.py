"""Tell SUMO each car's set speed, as its top speed, and count the time that this costs the car.

SUMO chooses lanes and departure speeds by a car's top speed. It also counts time loss against it,
but a delay must count against the speed of the same car unequipped.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

from sumo_rhc.cosim.plan import FleetPlan
from sumo_rhc.cosim.sumo.demand_files import from_demand_files, of_vehicle
from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.scenario.vehicle_types import departure_speeds

_SAMPLE_EVERY = 1.0  # s
_ASK_AGAIN = 10  # samples; speed signs and speed factors change
_REACHED = 0.01  # m/s; a law nears its set speed without ever getting there


@dataclass(slots=True)
class _Held:
    set_speed: float  # m/s
    own_top_speed: float  # m/s
    braking: float  # m/s², with which the top speed comes down; 0 leaves that to the law
    sampled_at: int = 0  # the step
    loss_rate: float = 0.0  # s/s
    lane: str = ""  # on which `own_free_speed` holds
    own_free_speed: float = math.nan  # m/s


class SetSpeeds:
    def __init__(self, link: Link, plan: FleetPlan) -> None:
        self._link, self._vehicle = link, link.vehicle
        self._departure_speeds = (
            from_demand_files(link, departure_speeds) if plan.penetration else {}
        )
        self._unlisted = math.inf if plan.shared else 0.0  # a user's loop may add any vehicle
        self._cars: dict[str, _Held] = {}
        self._too_fast: set[str] = set()  # their top speed is still above the set speed
        self._steps, self._every = 0, max(round(_SAMPLE_EVERY / link.step_length), 1)
        self._time_loss: defaultdict[str, float] = defaultdict(float)

    def prepare(self, name: str, set_speed: float) -> None:
        """Before a car departs. SUMO would stop with an error at a departure speed above it."""
        wanted = of_vehicle(self._departure_speeds, name, self._unlisted)
        if wanted <= set_speed < self._vehicle.getMaxSpeed(name):
            self._vehicle.setMaxSpeed(name, set_speed)

    def enter(self, name: str, set_speed: float) -> None:
        """On departure. SUMO makes a flow's car and inserts it in one step, at its type's speed."""
        vehicle, speed = self._vehicle, self._vehicle.getSpeed(name)
        if speed <= set_speed or vehicle.getDistance(name):
            return
        if of_vehicle(self._departure_speeds, name, self._unlisted) <= set_speed:
            reach = speed + speed**2 / (2 * vehicle.getDecel(name))
            follower, distance = vehicle.getFollower(name, reach)
            if not follower or distance > reach:
                vehicle.setPreviousSpeed(name, set_speed, 0.0)

    def hold(self, name: str, set_speed: float, own_top_speed: float, braking: float) -> None:
        """For a car that has departed."""
        if own_top_speed <= set_speed:
            self.release(name, own_top_speed)
        if own_top_speed <= set_speed or name in self._cars:
            return
        self._cars[name] = _Held(set_speed, own_top_speed, braking, self._steps)
        self._too_fast.add(name)
        self._lower(name)
        self._sample([name])

    def release(self, name: str, own_top_speed: float) -> None:
        self.forget(name)
        if self._vehicle.getMaxSpeed(name) != own_top_speed:
            self._vehicle.setMaxSpeed(name, own_top_speed)

    def forget(self, name: str) -> None:
        self._too_fast.discard(name)
        if (car := self._cars.pop(name, None)) and car.loss_rate:
            self._time_loss[name] += self._since_sample(car)

    def step(self) -> None:
        """Call after each step, once the cars that have gone are forgotten."""
        self._steps += 1
        for name in list(self._too_fast):
            self._lower(name)
        if self._steps % self._every == 0:
            self._sample(list(self._cars))

    def time_loss(self) -> dict[str, float]:
        """In s by vehicle: what SUMO's own count lacks so far."""
        latest = {name: self._since_sample(car) for name, car in self._cars.items()}
        counted = self._time_loss
        return counted | {name: counted.get(name, 0.0) + s for name, s in latest.items() if s}

    def _lower(self, name: str) -> None:
        """Lowered at once, the top speed would make a faster car brake as in an emergency."""
        car = self._cars[name]
        speed = self._vehicle.getSpeed(name) - car.braking * self._link.step_length
        if speed <= car.set_speed + _REACHED:
            speed = car.set_speed
            self._too_fast.remove(name)
        self._vehicle.setMaxSpeed(name, speed)

    def _since_sample(self, car: _Held) -> float:
        return car.loss_rate * (self._steps - car.sampled_at) * self._link.step_length

    def _sample(self, names: list[str]) -> None:
        """SUMO counts 1 − speed / allowed speed in each second."""
        afresh = self._steps % (_ASK_AGAIN * self._every) == 0
        for name, allowed in zip(names, self._link.read("getAllowedSpeed", names), strict=True):
            car = self._cars[name]
            if car.loss_rate or allowed >= car.set_speed:
                before = self._since_sample(car)
                car.loss_rate = self._loss_rate(name, car, allowed, afresh)
                self._time_loss[name] += (before + self._since_sample(car)) / 2
            car.sampled_at = self._steps

    def _loss_rate(self, name: str, car: _Held, allowed: float, afresh: bool) -> float:
        if allowed < car.set_speed or not (lane := self._vehicle.getLaneID(name)):
            car.lane = ""
            return 0.0
        if afresh or lane != car.lane:
            car.lane, car.own_free_speed = lane, self._own_free_speed(name, car)
        speed: float = self._vehicle.getSpeed(name)
        return max(speed / allowed - speed / car.own_free_speed, 0.0)

    def _own_free_speed(self, name: str, car: _Held) -> float:
        vehicle, top_speed = self._vehicle, self._vehicle.getMaxSpeed(name)
        vehicle.setMaxSpeed(name, car.own_top_speed)
        speed: float = vehicle.getAllowedSpeed(name)
        vehicle.setMaxSpeed(name, top_speed)
        return speed
