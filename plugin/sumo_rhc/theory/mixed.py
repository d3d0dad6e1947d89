"""Equipped vehicles among IDM drivers, all at one speed and each at its own equilibrium gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.idm import IdmDriver
from sumo_rhc.control.state import Array
from sumo_rhc.errors import InputError
from sumo_rhc.theory.coupling import Complex, Coupling
from sumo_rhc.theory.dispersion import Dispersion, string_gain
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.equilibrium import (
    check_length,
    driver_controller,
    equilibrium_gaps,
    front_speed,
    jam_gap,
)
from sumo_rhc.theory.gradients import linearise
from sumo_rhc.theory.ring import WavePrediction, ring_wavenumber
from sumo_rhc.theory.search import boundary, first_rise, peak

_DEEPEST = 40  # this far from a platoon's tail, a vehicle acts as in an endless string


@dataclass(frozen=True)
class RingWave:
    """One eigenvalue of a ring."""

    mode: int  # waves around the ring
    growth_rate: float  # 1/s
    frequency: float  # rad/s, as a vehicle feels it
    phase_velocity: float | None  # m/s, in the road's frame; None if it does not travel


@dataclass(frozen=True)
class MixedWave(WavePrediction):
    """A small oscillation of mixed traffic on an open road."""

    wavelength: float  # m


@dataclass(frozen=True)
class _Vehicle:
    coupling: Coupling
    gap: float  # m


def mixed_spectrum(
    controller: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
) -> tuple[RingWave, ...]:
    """A ring's waves, the leading one first. Vehicle i follows i − 1, and the first the last.

    Each conjugate pair appears once. The root at 0, which would change the ring's length, does not.
    """
    check_length(length)
    if len(equipped) < 2:
        raise InputError(f"ring.vehicles is {len(equipped)}. Choose at least 2.")
    ring = _ring_of(controller, driver, equipped, speed, dynamics)
    matrix, speed_rows = _ring_matrix([vehicle.coupling for vehicle in ring])
    roots, vectors = np.linalg.eig(matrix)
    rates, shapes = ring[0].coupling.rates(roots.astype(complex)), vectors[speed_rows]
    # However uneven the fleet, the phase of an eigenvector winds a whole number of times.
    turns = np.angle(shapes * np.roll(shapes, 1, axis=0).conj()).sum(axis=0) / (2 * np.pi)
    modes = np.where(roots.imag == 0, 0, np.rint(turns)).astype(int)
    circumference = sum(vehicle.gap + length for vehicle in ring)

    def wave(rate: complex, mode: int) -> RingWave:
        velocity = speed + circumference * rate.imag / (2 * np.pi * mode) if mode else None
        return RingWave(abs(mode), rate.real, abs(rate.imag), velocity)

    neutral = np.abs(rates).argmin()
    order = (at for at in np.argsort(-rates.real) if at != neutral and roots[at].imag >= 0)
    return tuple(wave(complex(rates[at]), int(modes[at])) for at in order)


def predict_mixed_ring(
    controller: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    mode: int = 1,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
) -> WavePrediction:
    """The leading eigenvalue of `mixed_spectrum` that has `mode` waves around the ring."""
    ring_wavenumber(len(equipped), mode)
    for wave in mixed_spectrum(controller, driver, equipped, speed, dynamics, length):
        if wave.mode == mode and wave.phase_velocity is not None:
            return WavePrediction(wave.growth_rate, wave.phase_velocity)
    raise InputError(f"This ring has no travelling wave of ring.mode {mode}. Choose a lower mode.")


def platoon_gains(
    controller: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    omega: float,
    dynamics: Dynamics = IDEAL,
) -> Complex:
    """Each vehicle's complex gain over the one ahead, behind a leader that oscillates at `omega`.

    `equipped` runs from the leader's follower to the last vehicle, which cooperates with nobody.
    """
    places = list(accumulate(reversed(equipped), _next_place, initial=0))[1:]
    members = _platoon(controller, speed, dynamics, max(places, default=0))
    kinds = dict(enumerate(members, start=1))
    if 0 in places:
        kinds[0] = _human(driver, speed, dynamics)
    gains = [0j]
    for place in places:
        leader, own, follower = kinds[place].coupling.terms(1j * omega)
        gains.append(complex(leader / (own - follower * gains[-1])))
    return np.array(gains[:0:-1], dtype=complex)


def critical_share(
    controller: Controller, driver: IdmDriver, speed: float, dynamics: Dynamics = IDEAL
) -> float | None:
    """The least share, placed at random, from which on no frequency is amplified.

    None if even a fully equipped string is unstable.
    """
    if not Dispersion.of(controller, speed, dynamics).stable:
        return None
    mix = _Mix.of(controller, driver, speed, dynamics)
    omega = np.geomspace(1e-4, mix.fastest_rate, 2000)
    gains = mix.log_gains(1j * omega).real

    def stable(share: float) -> bool:
        return bool((mix.weights(share) @ gains).max() <= 0)

    for percent in range(99, -1, -1):
        if not stable(percent / 100):
            return boundary(stable, (percent + 1) / 100, percent / 100, rounds=16)
    return 0.0


def mixed_wave(
    controller: Controller,
    driver: IdmDriver,
    share: float,
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    period: float | None = None,
) -> MixedWave | None:
    """The fastest-growing small oscillation of a random mix; if none grows, the longest one.

    With a `period` in s, as seen from a fixed place, it is the fastest-growing oscillation of that
    period, or None if each such one loses 95% of its amplitude within the period.

    A wave has e^(ik) equal to the geometric mean of the vehicles' gains at γ, which for one kind
    of vehicle is the paper's dispersion relation.
    """
    _check_share(share)
    check_length(length)
    if period is not None and not 0 < period < math.inf:
        raise InputError(f"The period is {period:g} s. Choose one greater than 0.")
    # An absent kind of vehicle needs no equilibrium at this speed.
    law = controller if share > 0 else driver_controller(driver)
    mix = _Mix.of(law, driver if share < 1 else None, speed, dynamics)
    weights = mix.weights(share)
    spacing = float(weights @ mix.gaps) + length
    growths = mix.fastest_rate * np.sinh(np.linspace(6, -6, 65)) / np.sinh(6)

    def log_gain(rate: ArrayLike) -> Complex:
        return np.tensordot(weights, mix.log_gains(rate), axes=1)

    def growth(omega: Array) -> Array:
        grid = np.tile(growths, (len(omega), 1))
        return first_rise(lambda sigma: log_gain(sigma - 1j * omega[:, None]).real, grid, 6)

    def wavenumber(omega: Array) -> Array:
        sigma = growth(omega)
        return np.where(np.isnan(sigma), np.nan, log_gain(np.nan_to_num(sigma) - 1j * omega).imag)

    def wave(omega: float) -> MixedWave:
        sigma, k = (float(part(np.array([omega]))[0]) for part in (growth, wavenumber))
        return MixedWave(sigma, speed - spacing * omega / k, 2 * math.pi * spacing / abs(k))

    omegas = np.geomspace(1e-3, mix.fastest_rate, 80)
    if period is None:
        return wave(peak(growth, omegas, rounds=4))

    def mismatch(omega: Array) -> Array:
        return np.abs(speed * wavenumber(omega) / spacing - omega) * period / (2 * np.pi) - 1

    sampled = mismatch(omegas)
    crossings = np.flatnonzero(sampled[:-1] * sampled[1:] <= 0)
    found = (peak(lambda w: -np.abs(mismatch(w)), omegas[at : at + 2], 6) for at in crossings)
    waves = [wave(omega) for omega in found if abs(mismatch(np.array([omega]))[0]) < 1e-3]
    lasting = (wave for wave in waves if wave.growth_rate * period > math.log(0.05))
    return max(lasting, key=lambda wave: wave.growth_rate, default=None)


def mixed_capacity(
    controller: Controller, driver: IdmDriver, share: float, length: float = 5.0
) -> float:
    """The greatest steady flow of a lane in veh/s."""
    speed, spacing = _at_capacity(controller, driver, share, length)
    return speed / spacing


def mixed_kinematic_speed(
    controller: Controller, driver: IdmDriver, share: float, length: float = 5.0
) -> float:
    """The speed in m/s of the front between a standing jam and flow at capacity."""
    speed, spacing = _at_capacity(controller, driver, share, length)
    jammed = share * jam_gap(controller) + (1 - share) * driver.standstill_gap + length
    return front_speed(speed / spacing, spacing, jammed)


@dataclass(frozen=True)
class _Mix:
    """The kinds of vehicle in a random mix: a driver, and a platoon's members from its tail on."""

    human: _Vehicle
    platoon: list[_Vehicle]
    endless: _Vehicle

    @classmethod
    def of(
        cls, controller: Controller, driver: IdmDriver | None, speed: float, dynamics: Dynamics
    ) -> "_Mix":
        endless = _vehicle(controller, speed, dynamics, None)
        if driver is None:
            return cls(endless, [], endless)
        depth = _DEEPEST if controller.cooperative else 0
        platoon = _platoon(controller, speed, dynamics, depth)
        return cls(_human(driver, speed, dynamics), platoon, endless)

    @property
    def gaps(self) -> Array:
        return np.array([kind.gap for kind in (self.human, *self.platoon, self.endless)])

    @property
    def fastest_rate(self) -> float:
        return max(self.human.coupling.fastest_rate, self.endless.coupling.fastest_rate)

    def weights(self, share: float) -> Array:
        """How common each kind is."""
        depth = len(self.platoon)
        return np.append((1 - share) * share ** np.arange(depth + 1), share ** (depth + 1))

    def log_gains(self, rate: ArrayLike) -> Complex:
        """ln(g_n / g_(n−1)) of each kind, along a new first axis."""
        terms = {kind: kind.coupling.terms(rate) for kind in set(self.platoon)}
        gains, behind = [string_gain(self.human.coupling, rate)], np.zeros_like(rate)
        for leader, own, follower in (terms[kind] for kind in self.platoon):
            behind = leader / (own - follower * behind)
            gains.append(behind)
        stacked = np.array([*gains, string_gain(self.endless.coupling, rate)])
        return np.asarray(np.log(np.abs(stacked)) + 1j * np.angle(stacked))


def _vehicle(
    controller: Controller, speed: float, dynamics: Dynamics, follower_gap: float | None
) -> _Vehicle:
    point = linearise(controller, speed, follower_gap)
    return _Vehicle(Coupling(point.closing, dynamics), point.gap)


def _human(driver: IdmDriver, speed: float, dynamics: Dynamics) -> _Vehicle:
    return _vehicle(driver_controller(driver), speed, dynamics.without_hardware, math.inf)


def _platoon(controller: Controller, speed: float, dynamics: Dynamics, size: int) -> list[_Vehicle]:
    """A platoon's members from its tail on. The tail has nobody to cooperate with."""
    members: list[_Vehicle] = []
    known: dict[float, _Vehicle] = {}
    behind = math.inf
    for _ in range(size):
        if behind not in known:
            known[behind] = _vehicle(controller, speed, dynamics, behind)
        members.append(known[behind])
        behind = members[-1].gap
    return members


def _next_place(behind: int, equipped: bool) -> int:
    """A vehicle's place counted from its platoon's tail, given its follower's; 0 for a human."""
    return behind + 1 if equipped else 0


def _ring_of(
    controller: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    dynamics: Dynamics,
) -> list[_Vehicle]:
    if all(equipped):
        return [_vehicle(controller, speed, dynamics, None)] * len(equipped)
    backwards = [*equipped, *equipped][::-1]  # twice round, since a platoon may wrap
    counted = list(accumulate(backwards, _next_place, initial=0))
    places = counted[::-1][: len(equipped)]
    kinds = [_human(driver, speed, dynamics), *_platoon(controller, speed, dynamics, max(places))]
    return [kinds[place] for place in places]


def _ring_matrix(couplings: list[Coupling]) -> tuple[Array, list[int]]:
    """The ring's equations in observer form, and the rows that are the vehicles' speeds."""
    starts = [0, *accumulate(coupling.polynomials.shape[1] - 1 for coupling in couplings)]
    matrix = np.zeros((starts[-1], starts[-1]))
    for n, coupling in enumerate(couplings):
        leader, own, follower = coupling.polynomials[:, 1:]
        rows = slice(starts[n], starts[n + 1])
        matrix[rows, rows] = np.eye(len(own), k=1)
        for neighbour, term in ((n - 1, leader), (n, -own), (n + 1, follower)):
            matrix[rows, starts[neighbour % len(couplings)]] += term
    return matrix, starts[:-1]


def _at_capacity(
    controller: Controller, driver: IdmDriver, share: float, length: float
) -> tuple[float, float]:
    """The speed and the mean spacing at which a random mix flows most."""
    _check_share(share)
    check_length(length)
    kinds = [
        (share**2, controller, None),
        (share * (1 - share), controller, math.inf),
        (1 - share, driver_controller(driver), math.inf),
    ]
    present = [kind for kind in kinds if kind[0] > 0]

    def spacing(speeds: Array) -> Array:
        gaps = [weight * equilibrium_gaps(law, speeds, behind) for weight, law, behind in present]
        return np.asarray(np.sum(gaps, axis=0) + length)

    speeds = np.linspace(0.0, min(law.v0 for _, law, _ in present), 33)
    if np.isnan(spacing(speeds)).all():
        raise InputError(
            f"The law '{controller.name}' has no equilibrium at any speed. "
            "Make it brake at short gaps and accelerate at long ones."
        )
    best = peak(lambda speed: speed / spacing(speed), speeds, rounds=8)
    return best, float(spacing(np.array([best]))[0])


def _check_share(share: float) -> None:
    if not 0 <= share <= 1:
        raise InputError(f"The penetration is {share:g}. Choose a share from 0 to 1.")
