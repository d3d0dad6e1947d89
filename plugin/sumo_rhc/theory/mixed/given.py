"""A ring or a platoon in which it is known which vehicles are equipped."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.state import Array
from sumo_rhc.errors import InputError
from sumo_rhc.theory.coupling import Complex, Coupling
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.equilibrium import check_length
from sumo_rhc.theory.mixed.line import line_of, vehicles_of
from sumo_rhc.theory.ring import WavePrediction, ring_wavenumber


@dataclass(frozen=True)
class RingWave:
    """One eigenvalue of a ring."""

    mode: int  # waves around the ring
    growth_rate: float  # 1/s
    frequency: float  # rad/s, as a vehicle feels it
    phase_velocity: float | None  # m/s, in the road's frame; None if it does not travel


def mixed_spectrum(
    controller: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    seed: int = 0,
) -> tuple[RingWave, ...]:
    """A ring's waves, the leading one first. Vehicle i follows i − 1, and the first the last.

    Each conjugate pair appears once. The root at 0, which would change the ring's length, does not.
    In a fleet of groups, `seed` draws each car as in a run.
    """
    check_length(length)
    if len(equipped) < 2:
        raise InputError(f"ring.vehicles is {len(equipped)}. Choose at least 2.")
    line = line_of(controller, driver, equipped, speed, True, seed, dynamics.step)
    ring = vehicles_of(line, speed, dynamics)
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
    seed: int = 0,
) -> WavePrediction:
    """The leading eigenvalue of `mixed_spectrum` that has `mode` waves around the ring."""
    ring_wavenumber(len(equipped), mode)
    for wave in mixed_spectrum(controller, driver, equipped, speed, dynamics, length, seed):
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
    seed: int = 0,
) -> Complex:
    """Each vehicle's complex gain over the one ahead, behind a leader that oscillates at `omega`.

    `equipped` runs from the leader's follower to the last vehicle, which cooperates with nobody.
    """
    if not len(equipped):
        return np.zeros(0, dtype=complex)
    line = line_of(controller, driver, equipped, speed, False, seed, dynamics.step)
    gains = [0j]
    for vehicle in reversed(vehicles_of(line, speed, dynamics)):
        leader, own, follower = vehicle.coupling.terms(1j * omega)
        gains.append(complex(leader / (own - follower * gains[-1])))
    return np.array(gains[:0:-1], dtype=complex)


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
