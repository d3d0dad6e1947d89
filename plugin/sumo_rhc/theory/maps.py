"""The class of instability over a plane of any two parameters."""

from dataclasses import dataclass, replace
from itertools import product
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.equilibrium import NoEquilibriumError
from sumo_rhc.theory.waves import Instability, fastest_wave

Axis = tuple[str, float, float]  # a parameter's name, and its lowest and highest value
NO_EQUILIBRIUM = "no equilibrium"
CLASSES = (*get_args(Instability), NO_EQUILIBRIUM)
HARDWARE = ("lag", "delay", "latency")


@dataclass(frozen=True)
class StabilityMap:
    """One of `CLASSES` at each point; `classes[row, column]` belongs to `y[row]`, `x[column]`."""

    x_name: str
    y_name: str
    x: Array
    y: Array
    classes: NDArray[np.str_]


def stability_map(
    controller: Controller,
    speed: float,
    axes: tuple[Axis, Axis],
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    refinements: int = 3,
) -> StabilityMap:
    """Map two of: the law's parameters, `speed`, `lag`, `delay` and `latency`.

    A grid of 11 by 11 points is halved `refinements` times wherever neighbours differ, so an
    island smaller than its first cells can be missed. With a finite step, a delay or latency is
    rounded to whole steps.
    """
    x_name, y_name = (_checked_name(controller, axis) for axis in axes)
    if x_name == y_name:
        raise InputError(f"Both axes of the map are '{x_name}'. Choose two different parameters.")
    stride = 2**refinements
    x, y = (np.linspace(low, high, 10 * stride + 1) for _, low, high in axes)

    def class_at(row: int, column: int) -> int:
        values = {"speed": speed, x_name: float(x[column]), y_name: float(y[row])}
        at_speed = values.pop("speed")
        lag, delay, latency = (values.pop(key, getattr(dynamics, key)) for key in HARDWARE)
        if step := dynamics.step:
            delay, latency = round(delay / step) * step, round(latency / step) * step
        law = controller.with_parameters(values)
        slower = replace(dynamics, lag=lag, delay=delay, latency=latency)
        try:
            return CLASSES.index(fastest_wave(law, at_speed, slower, length).instability)
        except NoEquilibriumError:
            return CLASSES.index(NO_EQUILIBRIUM)

    codes = np.full((len(y), len(x)), -1)
    for row, column in product(range(0, len(y), stride), repeat=2):
        codes[row, column] = class_at(row, column)
    while stride > 1:
        half = stride // 2
        for row, column in product(range(0, len(y), half), repeat=2):
            if codes[row, column] < 0:
                rows, columns = ({at - at % stride, at + -at % stride} for at in (row, column))
                around = {codes[corner] for corner in product(rows, columns)}
                codes[row, column] = around.pop() if len(around) == 1 else class_at(row, column)
        stride = half
    return StabilityMap(x_name, y_name, x, y, np.array(CLASSES)[codes])


def _checked_name(controller: Controller, axis: Axis) -> str:
    key, low, high = axis
    name = key.removeprefix("controller.").removeprefix("hardware.")
    known = ["speed", *HARDWARE, *controller.parameters]
    if name not in known:
        raise InputError(f"A map cannot vary '{key}'. {suggestion(name, known)}")
    if not -np.inf < low < high < np.inf:
        raise InputError(
            f"The map's range of {key} is {low:g} to {high:g}. Give two finite values, lower first."
        )
    return name
