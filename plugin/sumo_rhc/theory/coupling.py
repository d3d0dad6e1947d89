"""One vehicle's linear equation of motion, with the time step and the hardware in it.

A deviation of the speeds that goes with e^(γt) obeys

    own(γ) g_n = leader(γ) g_(n−1) + follower(γ) g_(n+1).

Without hardware and in continuous time, g_n = e^(ink) turns this into the paper's
γ² + p(k) γ + q(k) = 0. Every spectrum and transfer function is built on these three terms.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.gradients import Gradients

Complex = NDArray[np.complex128]
Ratio = tuple[Any, Any]  # numerator and denominator: numbers, arrays or polynomials


@dataclass(frozen=True)
class Coupling:
    """A law's slopes, driven through given dynamics."""

    gradients: Gradients
    dynamics: Dynamics

    def terms(self, rate: ArrayLike) -> tuple[Complex, Complex, Complex]:
        """The exact leader, own and follower terms at the complex growth rate γ."""
        gamma, dynamics = np.asarray(rate, dtype=complex), self.dynamics
        change = np.expm1(gamma * dynamics.step) / dynamics.step if dynamics.step else gamma
        delay, latency = (np.exp(-gamma * age) for age in (dynamics.delay, dynamics.latency))
        return self._combine(change, (delay, 1.0), (latency, 1.0))

    @cached_property
    def polynomials(self) -> NDArray[np.float64]:
        """The three terms as rows of coefficients, highest power first, with `own` monic.

        The variable is z = e^(γ step), or γ in continuous time. There a delay is a Padé
        approximant whose error is near rounding for every root that can lead.
        """
        dynamics, variable = self.dynamics, Polynomial([0.0, 1.0])
        ages = (dynamics.delay, dynamics.latency if self._listens else 0.0)
        if step := dynamics.step:
            delay, latency = ((1.0, Polynomial.basis(round(age / step))) for age in ages)
            terms = self._combine((variable - 1) / step, delay, latency)
        else:
            terms = self._combine(variable, *(_pade(age, self.fastest_rate) for age in ages))
        rows = np.zeros((3, len(terms[1].coef)))
        for row, term in zip(rows, terms, strict=True):
            row[: len(term.coef)] = term.coef
        return np.asarray(rows[:, ::-1] / rows[1, -1])

    @property
    def fastest_rate(self) -> float:
        """A bound in 1/s on |γ| for any wave that does not decay."""
        g = self.gradients
        damping = 2 * (abs(g.relative_speed) + abs(g.follower_relative_speed))
        stiffness = 2 * (abs(g.gap) + abs(g.follower_gap))
        return damping + abs(g.speed) + abs(g.follower_speed) + math.sqrt(stiffness)

    def rates(self, roots: Complex) -> Complex:
        """Growth rates γ from roots of the polynomials."""
        if not self.dynamics.step:
            return roots
        return np.asarray(np.log(np.where(roots == 0, 1e-300, roots)) / self.dynamics.step)

    @property
    def _listens(self) -> bool:
        g = self.gradients
        return any((g.follower_gap, g.follower_relative_speed, g.follower_speed))

    def _combine(self, change: Any, delay: Ratio, latency: Ratio) -> tuple[Any, Any, Any]:
        """The three terms from `change`, the operator that turns a speed into an acceleration."""
        g, dynamics = self.gradients, self.dynamics
        step = dynamics.step or 0.0
        travel = 1 + dynamics.final_speed_weight * step * change  # position = speed travel / change
        passed, held = delay
        if dynamics.lag and step:
            passed = passed * (1 + step * change)
            held = held * (1 + step / dynamics.actuator_response(step) * change)
        elif dynamics.lag:
            held = held * (1 + dynamics.lag * change)
        seen, heard = passed * latency[1], passed * latency[0]
        front = (g.gap * travel + g.relative_speed * change) * seen
        back = (g.follower_gap * travel + g.follower_relative_speed * change) * heard
        own = change * (change * held * latency[1] - g.speed * seen) + front - back
        return front, own, g.follower_speed * change * heard - back


def _pade(age: float, fastest_rate: float) -> Ratio:
    """e^(−γ age) as a ratio of polynomials in γ."""
    if not age:
        return 1.0, 1.0
    order = min(4 + math.ceil(1.5 * age * fastest_rate), 20)
    powers = np.arange(order + 1)
    weights = np.array([math.comb(order, j) / math.perm(2 * order, j) for j in range(order + 1)])
    return Polynomial(weights * (-age) ** powers), Polynomial(weights * age**powers)
