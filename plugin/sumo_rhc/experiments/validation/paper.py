"""Checks of the built-in laws against the paper.

Every prediction is derived from the law itself, so a wrong law would agree with its own theory.
These values do not come from the laws' code.
"""

import cmath
import math

from sumo_rhc.control.controller import Controller
from sumo_rhc.experiments.comparison.verdict import Check
from sumo_rhc.theory.equilibrium import fundamental_diagram
from sumo_rhc.theory.ring import predict_ring
from sumo_rhc.theory.waves import fastest_wave
from sumo_rhc.units import KMH, PER_HOUR

_SPEED = 54 / KMH


def published_values(name: str) -> tuple[Check, ...]:
    """The paper's printed figures for ACC, each to the digits that it gives."""
    law = Controller.load(name)
    wave = fastest_wave(law, _SPEED)
    capacities = [fundamental_diagram(law.with_parameters({"td": td})).capacity for td in (1, 1.5)]
    return (
        Check("flow", capacities[0], 3050 / PER_HOUR, 1 / PER_HOUR),
        Check("flow", capacities[1], 2142 / PER_HOUR, 1 / PER_HOUR),
        Check("growth_rate", wave.growth_rate, 0.0028, 0.00005),
        Check("phase_velocity", wave.phase_velocity, -16 / KMH, 0.5 / KMH),
        Check("group_velocity", wave.group_velocity, -11 / KMH, 0.5 / KMH),
        Check("instability", wave.instability, "upstream"),
    )


def closed_form(name: str, vehicles: int = 37) -> tuple[Check, ...]:
    """A ring's wave from the paper's gradients and dispersion relation, at its parameters."""
    c1, c2, eta, td, s0, length = 0.1, 0.001, 0.25, 1.0, 1.0, 5.0
    gap, k = s0 + td * _SPEED, 2 * math.pi / vehicles
    c3, follower = c2 * (1 + 2 / (eta * td)), cmath.exp(1j * k) * name.startswith("cacc")
    by_gap = 2 * c3 / (eta * td) - follower * 2 * c2 / (eta * td) ** 2
    by_relative_speed = 2 * c1 / eta * math.exp(s0 / gap) * (1 - follower)
    by_speed = -2 * c3 / eta + follower * 2 * c2 / (eta**2 * td)
    difference = 1 - cmath.exp(-1j * k)
    p, q = by_relative_speed * difference - by_speed, by_gap * difference
    rate = (cmath.sqrt(p * p - 4 * q) - p) / 2
    wave = predict_ring(Controller.load(name), _SPEED, vehicles)
    return (
        Check(
            "phase_velocity",
            wave.phase_velocity,
            _SPEED + (gap + length) * rate.imag / k,
            0.01 / KMH,
        ),
        Check("growth_rate", wave.growth_rate, rate.real, 1e-5),
    )
