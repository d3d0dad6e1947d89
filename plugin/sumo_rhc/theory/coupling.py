"""One vehicle's linear equation of motion, with the time step and the hardware in it.

A deviation of the speeds that goes with e^(γt) obeys

    own(γ) g_n = leader(γ) g_(n−1) + follower(γ) g_(n+1).

Without hardware and in continuous time, g_n = e^(ink) turns this into the paper's
γ² + p(k) γ + q(k) = 0. Every spectrum and transfer function is built on these three terms.
"""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import CONNECTED, RadioLink
from sumo_rhc.theory.gradients import FrequencyResponse, Gradients, Linearisation, linearise

Complex = NDArray[np.complex128]
Ratio = tuple[Any, Any]  # numerator and denominator: numbers, arrays or polynomials


@dataclass(frozen=True)
class Coupling:
    """A law's slopes, driven through given dynamics."""

    gradients: Gradients
    dynamics: Dynamics
    gap: float  # m, at equilibrium
    response: FrequencyResponse | None = None  # where the slopes depend on the frequency
    leader_lag: float | None = None  # s, between its command and its motion; None: as one's own

    @classmethod
    def of(cls, point: Linearisation, dynamics: Dynamics) -> "Coupling":
        """With the closing side's slopes, as in the paper."""
        return cls(point.closing, dynamics, point.gap, point.response)

    @classmethod
    def of_car(
        cls,
        car: Car,
        speed: float,
        dynamics: Dynamics,
        follower_gap: float | None = math.inf,
        link: RadioLink = CONNECTED,
    ) -> "Coupling":
        """With the car's own hardware; `follower_gap` is as in `gap_ahead_of`."""
        point = linearise(car.controller, speed, follower_gap, link, dynamics.step)
        return cls.of(point, dynamics.of_car(car))

    def terms(self, rate: ArrayLike) -> tuple[Complex, Complex, Complex]:
        """The exact leader, own and follower terms at the complex growth rate γ."""
        gamma, dynamics = np.asarray(rate, dtype=complex), self.dynamics
        change = np.expm1(gamma * dynamics.step) / dynamics.step if dynamics.step else gamma
        delay, latency = (np.exp(-gamma * age) for age in (dynamics.delay, dynamics.latency))
        whole, fraction = self._delay_steps
        if dynamics.step and fraction:
            later = np.exp(-gamma * dynamics.step)
            delay = np.exp(-gamma * dynamics.step * whole) * (1 + fraction * (later - 1))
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
            whole, fraction = self._delay_steps
            delay: Ratio = 1.0, Polynomial.basis(whole)
            if fraction:
                delay = (1 - fraction) * variable + fraction, Polynomial.basis(whole + 1)
            latency = 1.0, Polynomial.basis(round(ages[1] / step))
            terms = self._combine((variable - 1) / step, delay, latency)
        else:
            terms = self._combine(variable, *(_pade(age, self.fastest_rate) for age in ages))
        rows = np.zeros((3, len(terms[1].coef)))
        for row, term in zip(rows, terms, strict=True):
            row[: len(term.coef)] = term.coef
        return np.asarray(rows[:, ::-1] / rows[1, -1])

    @cached_property
    def fastest_rate(self) -> float:
        """A bound in 1/s on |γ| for any wave that does not decay."""
        sizes = self.response.greatest.tolist() if self.response else self._slopes
        g = Gradients(*sizes[:6])
        damping = 2 * (abs(g.relative_speed) + abs(g.follower_relative_speed))
        stiffness = 2 * (abs(g.gap) + abs(g.follower_gap))
        bound = damping + abs(g.speed) + abs(g.follower_speed) + math.sqrt(stiffness)
        return bound * (1 + sizes[6] + 2 * (sizes[7] + sizes[8]))

    def rates(self, roots: Complex) -> Complex:
        """Growth rates γ from roots of the polynomials."""
        if not self.dynamics.step:
            return roots
        return np.asarray(np.log(np.where(roots == 0, 1e-300, roots)) / self.dynamics.step)

    @cached_property
    def _delay_steps(self) -> tuple[int, float]:
        """The delay as whole steps and a fraction of one."""
        steps = round(self.dynamics.delay / (self.dynamics.step or 1.0), 7)
        return int(steps), steps % 1

    @cached_property
    def _slopes(self) -> tuple[float, ...]:
        """Nonzero for each input that acts."""
        if self.response:
            return tuple(np.abs(self.response.numerators).max(axis=1))
        return (*astuple(self.gradients), 0.0, 0.0, 0.0)

    @property
    def _listens(self) -> bool:
        return any(self._slopes[3:6] + self._slopes[7:])

    def _combine(self, change: Any, delay: Ratio, latency: Ratio) -> tuple[Any, Any, Any]:
        """The three terms from `change`, the operator that turns a speed into an acceleration."""
        dynamics, response = self.dynamics, self.response
        slopes, common = response.at(change) if response else (self._slopes, 1.0)
        s, dv, v, s_b, dv_b, v_b, a, a_ahead, u_ahead = slopes
        step = dynamics.step or 0.0
        travel = 1 + dynamics.final_speed_weight * step * change  # position = speed travel / change

        def sluggishness(lag: float) -> Any:
            """The command that it takes to achieve an acceleration; with steps, times z."""
            if step:
                return 1 + step / replace(dynamics, lag=lag).actuator_response(step) * change
            return 1 + lag * change if lag else 1.0

        lag = dynamics.lag
        leader_lag = lag if self.leader_lag is None else self.leader_lag
        commanded = bool(self._slopes[-1])
        if response and commanded and leader_lag and not lag and not step:
            lag = response.step  # or the leader's term would be of the same degree as its own
        passed, held = (
            (1 + step * change if step else 1.0, sluggishness(lag))
            if lag or commanded
            else (1.0, 1.0)
        )
        # Accelerations and commands are those of the step before.
        earlier = 1 + response.step * change if response and any(self._slopes[6:]) else 1.0
        seen, heard = (passed * delay[0] * earlier * part for part in latency[::-1])
        front = (s * travel + dv * change) * seen
        back = (s_b * travel + dv_b * change) * heard
        inertia = (held * earlier * common - a * passed) * delay[1] * latency[1]
        own = change * (change * inertia - v * seen) + front - back
        if response:
            sent = a_ahead * passed + u_ahead * sluggishness(leader_lag)
            front = front + change**2 * sent * delay[1] * latency[0]
        return front, own, v_b * change * heard - back


def _pade(age: float, fastest_rate: float) -> Ratio:
    """e^(−γ age) as a ratio of polynomials in γ."""
    if not age:
        return 1.0, 1.0
    order = min(4 + math.ceil(1.5 * age * fastest_rate), 20)
    powers = np.arange(order + 1)
    weights = np.array([math.comb(order, j) / math.perm(2 * order, j) for j in range(order + 1)])
    return Polynomial(weights * (-age) ** powers), Polynomial(weights * age**powers)
