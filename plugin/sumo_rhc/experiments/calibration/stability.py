"""Whether a string of copies of a fitted car damps small disturbances."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.theory.coupling import Coupling
from sumo_rhc.theory.dispersion import monic_roots, string_gain
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import HEAD, NoEquilibriumError
from sumo_rhc.theory.gradients import linearise
from sumo_rhc.units import KMH

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Stability:
    string_stable: bool | None = None
    peak_gain: float | None = None
    peak_period: float | None = None  # s
    notes: tuple[str, ...] = ()


def stability_of(car: Car, speed: float, step: float) -> Stability:
    """At `speed` m/s and with no radio, as the car was fitted."""
    try:
        point = linearise(car.controller, speed, math.inf, HEAD, step)
    except NoEquilibriumError:
        problem = f"The fitted law has no smooth equilibrium at {speed * KMH:.0f} km/h"
        return Stability(notes=(f"{problem}, so its string stability is not known.",))
    notes = []
    if point.kinked:
        notes.append(
            "The law reacts differently to closing in and to falling back. Its string stability "
            "is that of closing in, as in the paper: trust the simulated gain more."
        )
    coupling = Coupling.of(point, Dynamics(step).of_car(car))
    if coupling.rates(monic_roots(coupling.polynomials[1].astype(complex))).real.max() >= 0:
        notes.append("The fitted car does not even settle behind a leader at constant speed.")
        return Stability(False, notes=tuple(notes))
    frequencies = np.geomspace(1e-3, math.pi / step, 2000)  # rad/s
    gains = abs(string_gain(coupling, 1j * frequencies))
    if gains.max() <= 1 + _ROUNDING:
        return Stability(True, 1.0, None, tuple(notes))
    period = 2 * math.pi / float(frequencies[gains.argmax()])
    return Stability(False, float(gains.max()), period, tuple(notes))
