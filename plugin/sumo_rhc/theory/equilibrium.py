"""Steady traffic under any law: u(s, 0, v) = 0, solved from the law itself."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.state import SENSOR_RANGE, Array, State, in_following_mode
from sumo_rhc.errors import InputError
from sumo_rhc.theory.search import first_rise, peak
from sumo_rhc.theory.steady import CONNECTED, Link, steady_acceleration
from sumo_rhc.units import KMH

_BALANCED = 1e-9  # m/s²: any more at a change of sign is a jump of the law, not a root
_NEARLY_BALANCED = 1e-4  # m/s², with a memory, which may magnify rounding a millionfold
CONSTANT_GAP = "The law keeps the same gap at every speed, so a jam's front has no finite speed."


class NoEquilibriumError(InputError):
    """The law has no steady following state to analyse at this speed."""


@dataclass(frozen=True)
class FundamentalDiagram:
    """Every steady state, in order of rising density."""

    density: Array  # veh/m
    flow: Array  # veh/s
    speed: Array  # m/s
    gap: Array  # m
    capacity: float  # veh/s
    critical_density: float  # veh/m, at capacity
    jam_density: float  # veh/m
    # m/s, of the front between a standing jam and flow at capacity; None with a constant gap
    kinematic_speed: float | None


def driver_controller(driver: IdmDriver) -> Controller:
    """A human driver in the form that the theory takes."""
    common = {"v0": driver.free_speed, "td": driver.time_gap, "s0": driver.standstill_gap}
    return Controller.load(driver, common)


def equilibrium_gap(controller: Controller, speed: float) -> float:
    """The gap in m that a string of these vehicles keeps at `speed`."""
    return gap_ahead_of(controller, speed, follower_gap=None)


def gap_ahead_of(
    controller: Controller, speed: float, follower_gap: float | None, link: Link = CONNECTED
) -> float:
    """The equilibrium gap of one vehicle whose equipped follower keeps `follower_gap`.

    With `math.inf` no equipped vehicle follows; with None the follower keeps the same gap.
    """
    if not 0 <= speed < controller.v0 * (1 - 1e-9):
        raise NoEquilibriumError(
            f"The speed is {speed:g} m/s ({speed * KMH:.4g} km/h), but vehicles follow each other "
            f"only from 0 to below the set speed, controller.v0 = {controller.v0 * KMH:.4g} km/h. "
            "Choose a speed in that range; a bare number is m/s."
        )
    gap = float(equilibrium_gaps(controller, np.array([speed]), follower_gap, link)[0])
    if math.isnan(gap) and speed == 0:  # a law that never reverses does not brake at standstill
        gap = jam_gap(controller) or math.nan
    if math.isnan(gap):
        raise NoEquilibriumError(
            f"The law '{controller.name}' has no equilibrium at a speed of {speed * KMH:.4g} km/h: "
            f"at no gap up to {SENSOR_RANGE:g} m does it pass smoothly from braking to "
            "accelerating. Choose another speed, or make the law brake at short gaps and "
            "accelerate at long ones."
        )
    return gap


def equilibrium_gaps(
    controller: Controller, speeds: Array, follower_gap: float | None = None, link: Link = CONNECTED
) -> Array:
    """The equilibrium gap at each speed, or NaN where there is none."""

    def acceleration(gaps: Array) -> Array:
        return _steady_acceleration(controller, gaps, speeds[:, None], follower_gap, link)

    grid = np.tile(_gaps_to_search(controller), (len(speeds), 1))
    gaps = first_rise(acceleration, grid)
    residual = acceleration(np.nan_to_num(gaps, nan=SENSOR_RANGE)[:, None])[:, 0]
    balanced = _NEARLY_BALANCED if controller.remembers else _BALANCED
    return np.where(np.abs(residual) < balanced, gaps, np.nan)


def equilibrium_speed(controller: Controller, gap: float) -> float:
    """The speed in m/s of a string at `gap`: 0 in a jam, and at most the set speed."""
    if not 0 < gap < math.inf:
        raise InputError(f"The gap is {gap:g} m. Choose a finite one greater than 0.")
    return float(_equilibrium_speeds(controller, np.array([gap]))[0])


def jam_gap(controller: Controller) -> float:
    """The gap in m beyond which a standing string moves off."""
    gaps = _gaps_to_search(controller)
    acceleration = _steady_acceleration(controller, gaps, 0.0)
    if acceleration[0] > 0:
        return 0.0
    if not (acceleration > 0).any():
        raise InputError(
            f"The law '{controller.name}' never moves off from standstill, so it has no "
            "fundamental diagram. Make it accelerate at long gaps."
        )

    def moves(gap: Array) -> Array:
        return np.where(_steady_acceleration(controller, gap, 0.0) > 0, 1.0, -1.0)

    return float(first_rise(moves, gaps[None])[0])


def fundamental_diagram(controller: Controller, length: float = 5.0) -> FundamentalDiagram:
    """Flow against density for vehicles `length` m long."""
    check_length(length)
    standing = jam_gap(controller)
    shortest = max(standing, _gaps_to_search(controller)[0])
    gaps = np.geomspace(shortest + length, 1000.0 + length, 200) - length

    def flow(gap: Array) -> Array:
        return _equilibrium_speeds(controller, gap) / (gap + length)

    critical_gap = peak(flow, gaps, rounds=12)
    gaps = np.unique(np.append(gaps, critical_gap))[::-1]
    speeds = _equilibrium_speeds(controller, gaps)
    capacity = float(flow(np.array([critical_gap]))[0])
    return FundamentalDiagram(
        density=1 / (gaps + length),
        flow=speeds / (gaps + length),
        speed=speeds,
        gap=gaps,
        capacity=capacity,
        critical_density=1 / (critical_gap + length),
        jam_density=1 / (standing + length),
        kinematic_speed=finite_front_speed(capacity, critical_gap + length, standing + length),
    )


def front_speed(flow: float, spacing: float, jam_spacing: float) -> float:
    """The speed in m/s of the front between a standing jam and moving traffic."""
    if (speed := finite_front_speed(flow, spacing, jam_spacing)) is None:
        raise InputError(CONSTANT_GAP)
    return speed


def finite_front_speed(flow: float, spacing: float, jam_spacing: float) -> float | None:
    """As `front_speed`, but None where the spacing does not grow with the speed."""
    return flow / (1 / spacing - 1 / jam_spacing) if spacing - jam_spacing > 1e-6 else None


def check_length(length: float) -> None:
    """Refuse a vehicle length that gives no density."""
    if not 0 < length < math.inf:
        raise InputError(f"The vehicle length is {length:g} m. Choose one greater than 0.")


def _equilibrium_speeds(controller: Controller, gaps: Array) -> Array:
    seen = np.minimum(gaps, SENSOR_RANGE)[:, None]
    grid = np.tile(np.linspace(0.0, controller.v0, 65), (len(gaps), 1))
    speeds = first_rise(lambda speed: -_steady_acceleration(controller, seen, speed), grid)
    moves = _steady_acceleration(controller, seen, 0.0)[:, 0] > 0
    return np.where(moves, np.nan_to_num(speeds, nan=controller.v0), 0.0)


def _gaps_to_search(controller: Controller) -> Array:
    # From a hundredth of s0: much closer, the paper's e^(s0/s) overflows.
    return np.geomspace(max(controller.s0 / 100, 1e-3), SENSOR_RANGE, 129)


def _steady_acceleration(
    controller: Controller,
    gap: ArrayLike,
    speed: ArrayLike,
    follower_gap: float | None = None,
    link: Link = CONNECTED,
) -> Array:
    """What the law asks for when all vehicles drive at one speed."""
    gaps, speeds = np.broadcast_arrays(gap, speed)
    s, v = gaps.flatten().astype(float), speeds.flatten().astype(float)
    behind = s if follower_gap is None else np.full_like(s, follower_gap)
    free_speed, zero = np.full_like(s, controller.v0), np.zeros_like(s)
    paired = in_following_mode(np.maximum(s, behind), free_speed, controller.td, controller.s0)
    state = State(
        *(s, zero, v, free_speed, paired, np.where(paired, behind, s), zero, v),
        step=controller.step,
        leader_connected=np.full(s.shape, link.connected),
        place=np.full(s.shape, link.place),
    )
    return steady_acceleration(controller, state).reshape(gaps.shape)
