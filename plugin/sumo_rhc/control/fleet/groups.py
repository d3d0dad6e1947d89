"""A fleet of groups: each car's law, parameters and hardware, from its id and the seed alone."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.draws import Choice, Draw, pick
from sumo_rhc.control.fleet.equipment import car_draw
from sumo_rhc.control.state import Array, State
from sumo_rhc.errors import InputError

MIXED = "mixed"  # the name of a fleet in which every group names its own law
LAG, DELAY = "hardware.lag", "hardware.delay"
_SAMPLE = 32  # cars that stand for a group in the theory


@dataclass(frozen=True)
class Car:
    """One equipped car."""

    group: str | None
    controller: Controller  # with the parameters that were drawn
    lag: float | None = None  # s; None where the whole fleet's holds
    delay: float | None = None  # s


@dataclass(frozen=True)
class Group:
    """A share of the equipped cars."""

    name: str
    share: float
    controller: Controller  # a parameter that is drawn has its median here
    draws: Mapping[str, Draw] = field(default_factory=dict)  # of parameters, `LAG` and `DELAY`
    vehicles: frozenset[str] = frozenset()  # always in this group, if they are equipped
    top_speed: float = math.inf  # m/s, caps each set speed

    def limited_to(self, speed: float) -> "Group":
        return replace(self, top_speed=min(self.top_speed, speed))

    def car(self, share_for: Callable[[str], float]) -> Car:
        """The car at some quantile of each draw."""
        return self._car({key: draw.quantile(share_for(key)) for key, draw in self.draws.items()})

    def sample(self) -> list[tuple[float, Car]]:
        """Cars that stand for the group, with their weights: all kinds, if there are few."""
        choices = [draw for draw in self.draws.values() if isinstance(draw, Choice)]
        if len(choices) == len(self.draws) and math.prod(len(c.values) for c in choices) <= _SAMPLE:
            kinds = product(*(zip(c.weights, c.values, strict=True) for c in choices))
            return [
                (weight, self._car(dict(zip(self.draws, (v for _, v in kind), strict=True))))
                for kind in kinds
                if (weight := math.prod(w for w, _ in kind))
            ]
        # A Latin hypercube: each draw meets each of its quantiles once, in an order of its own.
        random = np.random.default_rng(0)
        columns = {key: (random.permutation(_SAMPLE) + 0.5) / _SAMPLE for key in sorted(self.draws)}
        shares = [{key: float(columns[key][n]) for key in columns} for n in range(_SAMPLE)]
        return [(1 / _SAMPLE, self.car(each.__getitem__)) for each in shares]

    def _car(self, values: dict[str, float]) -> Car:
        lag, delay = values.pop(LAG, None), values.pop(DELAY, None)
        parameters = {**self.controller.parameters, **values}
        parameters["v0"] = min(parameters["v0"], self.top_speed)
        if parameters == self.controller.parameters:
            return Car(self.name, self.controller, lag, delay)
        return Car(self.name, replace(self.controller, parameters=parameters), lag, delay)


def fleet_of(name: str, groups: tuple[Group, ...]) -> Controller:
    """The controller that stands for these groups. It has no law or parameters of its own."""
    return Controller(name, _no_single_law, {}, groups)


def _no_single_law(state: State) -> Array:
    raise InputError(
        "This needs one law for all equipped cars, but the fleet has groups. "
        "Remove fleet.groups, and name one group's controller."
    )


def car_of(fleet: Controller, seed: int, vehicle: str) -> Car:
    """The car with this id. It is the same at every penetration rate at which it is equipped."""
    if not fleet.groups:
        return Car(None, fleet)
    named = (group for group in fleet.groups if vehicle in group.vehicles)
    shares = tuple(group.share for group in fleet.groups)
    group = next(named, None) or fleet.groups[pick(shares, car_draw(seed, vehicle, "group"))]
    return group.car(lambda key: car_draw(seed, vehicle, f"parameter {key}"))


def sample_of(fleet: Controller) -> list[tuple[float, Car]]:
    """Cars that stand for the whole fleet, with weights that add up to 1."""
    if not fleet.groups:
        return [(1.0, Car(None, fleet))]
    groups = (group for group in fleet.groups if group.share)
    return [(group.share * weight, car) for group in groups for weight, car in group.sample()]
