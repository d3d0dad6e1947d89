"""Waves on a ring of identical vehicles: linear, and piecewise linear for a law with a kink."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array, State
from sumo_rhc.errors import InputError
from sumo_rhc.theory.coupling import Complex, Coupling
from sumo_rhc.theory.dispersion import Dispersion
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.equilibrium import check_length, settled_memory
from sumo_rhc.theory.gradients import Linearisation, linearise

_AMPLITUDE = 1e-6  # m/s: so small that of the law only its slopes on each side are left
_CHECK = 200.0  # s between two tests of whether the wave has settled
_MOST_CHECKS = 10
_LONGEST_STEP = 0.1  # s, for continuous time
_SETTLED_GROWTH = 1e-4  # 1/s
_SETTLED_SPEED = 0.02  # m/s


@dataclass(frozen=True)
class WavePrediction:
    """One wave's fate."""

    growth_rate: float  # 1/s
    phase_velocity: float  # m/s, in the road's frame


@dataclass(frozen=True)
class KinkedWavePrediction(WavePrediction):
    """A wave of the piecewise-linear model, found by numerical integration."""

    settled: bool  # rate and speed are steady throughout the second half
    duration: float  # s, integrated


def ring_wavenumber(vehicles: int, mode: int) -> float:
    """The phase from one vehicle to the next, in radians, of `mode` waves around a ring."""
    if not 0 < 2 * mode <= vehicles:
        raise InputError(
            f"ring.mode is {mode} with {vehicles} vehicles, but a travelling wave needs a mode of "
            "1 or more and at least two vehicles a wave. Change ring.mode or ring.vehicles."
        )
    return 2 * math.pi * mode / vehicles


def predict_ring(
    controller: Controller,
    speed: float,
    vehicles: int,
    mode: int = 1,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
) -> WavePrediction:
    """The paper's linear prediction, with the closing side's slopes taken for both sides."""
    k = ring_wavenumber(vehicles, mode)
    dispersion = Dispersion.of(controller, speed, dynamics, length)
    velocity = float(dispersion.phase_velocity(k))
    if 2 * mode == vehicles:  # both directions look alike; disturbances pass backwards
        velocity = speed - abs(velocity - speed)
    return WavePrediction(float(dispersion.rate(k).real), velocity)


def predict_kinked_ring(
    controller: Controller,
    speed: float,
    vehicles: int,
    mode: int = 1,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    duration: float | None = None,
    gains: tuple[float, float] = (0.0, math.inf),
) -> KinkedWavePrediction:
    """Integrate the law at vanishing amplitude, from equal gaps and a sine in the speeds.

    The result is the trend of the whole pattern over the last quarter of the time: `duration`
    seconds, or by default as long as it takes to settle, up to 2,000 s. It ends early once the
    range of the speeds has changed by a factor outside `gains`, as a measurement must.
    """
    k = ring_wavenumber(vehicles, mode)
    check_length(length)
    point = linearise(controller, speed, step=dynamics.step)
    fastest_rate = Coupling.of(point, dynamics).fastest_rate
    step = dynamics.step or min(_LONGEST_STEP, 0.4 / fastest_rate)
    if point.counts_steps:
        step = controller.step
    if duration is not None and not 16 * step <= duration < math.inf:
        raise InputError(f"The duration is {duration:g} s. Choose at least {16 * step:g} s.")

    def fit(logs: Complex) -> WavePrediction:
        series = np.column_stack([logs.real, logs.imag])
        growth, frequency = np.polyfit(step * np.arange(len(logs)), series, 1)[0].tolist()
        return WavePrediction(growth, speed + (point.gap + length) * frequency / k)

    history = _log_amplitudes(controller, point, mode, vehicles, dynamics, step, gains)
    logs: list[complex] = []
    # A stiff law forces short steps on continuous time, and then gets as many steps, not more.
    check = _CHECK if dynamics.step else _CHECK * step / _LONGEST_STEP
    time, last = (duration, duration) if duration else (check, _MOST_CHECKS * check)
    while True:
        logs += islice(history, round(time / step) - len(logs))
        half = np.array(logs[len(logs) // 2 :])
        parts = [fit(part) for part in np.array_split(half, 4)]
        settled = bool(
            np.ptp([part.growth_rate for part in parts]) < _SETTLED_GROWTH
            and np.ptp([part.phase_velocity for part in parts]) < _SETTLED_SPEED
        )
        if settled or time >= last or len(logs) < round(time / step):
            wave, time = fit(half[len(half) // 2 :]), len(logs) * step
            return KinkedWavePrediction(wave.growth_rate, wave.phase_velocity, settled, time)
        time = min(time + check, last)


def _log_amplitudes(
    controller: Controller,
    point: Linearisation,
    mode: int,
    vehicles: int,
    dynamics: Dynamics,
    step: float,
    gains: tuple[float, float],
) -> Iterator[complex]:
    """The logarithm of the pattern's size, plus i times the phase it has travelled, at each step.

    Each harmonic counts by its power: a pulse travels on even while its fundamental stalls.
    """
    index = np.arange(vehicles)
    leader, follower = np.roll(index, 1), np.roll(index, -1)
    k, orders = ring_wavenumber(vehicles, mode), np.arange(1, max(1, vehicles // 3 // mode) + 1)
    steady, still = np.array([[point.gap], [0.0], [point.speed]]), np.zeros(vehicles)
    free_speed, paired = np.full(vehicles, controller.v0), np.full(vehicles, point.cooperating)

    radio_age = round(dynamics.latency / step)
    # Each vehicle's acceleration and command, the latest first.
    sent = deque((np.zeros((2, vehicles)) for _ in range(radio_age + 1)), maxlen=radio_age + 1)
    connected, place = np.ones(vehicles, bool), np.ones(vehicles, np.intp)

    def state_of(seen: Array, heard: Array) -> State:
        s, dv, v = steady + seen
        behind = steady + heard.take(follower, axis=1) if point.cooperating else (s, still, v)
        ahead = sent[-1].take(leader, axis=1)
        radio = sent[0][0], connected, ahead[0], ahead[1], place
        return State(s, dv, v, free_speed, paired, behind[0], behind[1], behind[2], step, *radio)

    calm = np.zeros((3, vehicles))
    settled = settled_memory(controller, state_of(calm, calm)) if controller.remembers else still
    memory = settled.copy() if controller.remembers else None
    residual = controller(state_of(calm, calm), None if memory is None else memory.copy())

    # Continuous time is a second-order scheme: the law sees the middle of the step.
    ahead = 0.0 if dynamics.step else 0.5
    seen_age = dynamics.delay / step - ahead
    heard_age = seen_age + dynamics.latency / step
    weight = dynamics.final_speed_weight if dynamics.step else 0.5
    response = dynamics.actuator_response(step)
    remembered = 1 - response if dynamics.step else response * dynamics.lag / step

    speed = _AMPLITUDE * np.cos(k * index)
    now = np.array([still, speed[leader] - speed, speed])  # gap, relative speed, speed
    depth = math.ceil(heard_age) + 2
    past = deque((now.copy() for _ in range(depth)), maxlen=depth)
    actuator, log_scale, phase = np.zeros(vehicles), 0.0, 0.0
    earlier = np.fft.rfft(speed)[mode * orders]
    while gains[0] <= math.exp(min(log_scale, 700)) * np.ptp(now[2]) / _AMPLITUDE / 2 <= gains[1]:
        for _ in range(20):
            harmonics = np.fft.rfft(now[2])[mode * orders]
            turns, earlier = harmonics * earlier.conj(), harmonics
            phase += abs(turns) @ (np.angle(turns) / orders) / abs(turns).sum()
            yield complex(log_scale + math.log(np.linalg.norm(harmonics)), phase)
            seen = _recall(past, seen_age)
            heard = _recall(past, heard_age) if dynamics.latency else seen
            command = acceleration = controller(state_of(seen, heard), memory) - residual
            if dynamics.lag:
                shortfall = actuator - acceleration
                actuator = acceleration + (1 - response) * shortfall
                acceleration = command + remembered * shortfall
            sent.appendleft(np.array([acceleration, command]))
            speed = now[2] + step * acceleration
            relative = speed[leader] - speed
            gap = now[0] + step * weight * relative + step * (1 - weight) * now[1]
            now = np.array([gap, relative, speed])
            past.appendleft(now)
        size = np.abs(now).max() / _AMPLITUDE
        log_scale += math.log(size)
        actuator /= size
        if memory is not None:
            memory[:] = settled + (memory - settled) / size
        for message in sent:
            message /= size
        for state in past:
            state[0] -= state[0].mean()  # the ring keeps its length, whatever rounding says
            state /= size


def _recall(past: deque[Array], age: float) -> Array:
    """The state `age` steps ago, interpolated; a negative age is extrapolated."""
    whole = max(math.floor(age + 1e-6), 0)
    if abs(age - whole) < 1e-6:
        return past[whole]
    return past[whole] + (age - whole) * (past[whole + 1] - past[whole])
