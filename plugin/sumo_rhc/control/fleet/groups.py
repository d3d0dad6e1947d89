"""A fleet of groups: each car's law, parameters and hardware, from its id and the seed alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from sumo_rhc.control.controller import Controller, Group
from sumo_rhc.control.draws import Choice, car_draw, pick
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
    values = (d.quantile(car_draw(seed, vehicle, f"parameter {k}")) for k, d in group.draws.items())
    return _car(group, values)


def sample_of(fleet: Controller) -> list[tuple[float, Car]]:
    """Cars that stand for the whole fleet, with weights that add up to 1."""
    if not fleet.groups:
        return [(1.0, Car(None, fleet))]
    groups = (group for group in fleet.groups if group.share)
    return [(group.share * weight, car) for group in groups for weight, car in _sample(group)]


def _sample(group: Group) -> list[tuple[float, Car]]:
    """Cars that stand for the group, with their weights: all kinds, if there are few."""
    choices = [draw for draw in group.draws.values() if isinstance(draw, Choice)]
    if len(choices) == len(group.draws) and math.prod(len(c.values) for c in choices) <= _SAMPLE:
        weights = map(math.prod, product(*(choice.weights for choice in choices)))
        kinds = zip(weights, product(*(choice.values for choice in choices)), strict=True)
        return [(weight, _car(group, values)) for weight, values in kinds if weight]
    # A Latin hypercube: each draw meets each of its quantiles once, in an order of its own.
    random = np.random.default_rng(0)
    shares = {key: (random.permutation(_SAMPLE) + 0.5) / _SAMPLE for key in sorted(group.draws)}
    columns = (map(draw.quantile, shares[key].tolist()) for key, draw in group.draws.items())
    return [(1 / _SAMPLE, _car(group, values)) for values in zip(*columns, strict=True)]


def _car(group: Group, values: Iterable[float]) -> Car:
    """The car with this value for each of the group's draws."""
    controller = group.controller
    parameters = {**controller.parameters, **dict(zip(group.draws, values, strict=True))}
    lag, delay = parameters.pop(LAG, None), parameters.pop(DELAY, None)
    parameters["v0"] = min(parameters["v0"], group.top_speed)
    if parameters != controller.parameters:
        controller = replace(controller, parameters=parameters)
    return Car(group.name, controller, lag, delay)
