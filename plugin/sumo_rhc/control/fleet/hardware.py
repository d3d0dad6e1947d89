"""Imperfect sensors, radio and actuator, for a whole fleet at once."""

import math
from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Indices, Mask, Parameter
from sumo_rhc.errors import InputError


@dataclass(frozen=True)
class Hardware:
    """Perfect by default. The `[hardware]` table of the settings gives the units."""

    lag: float = 0.0
    delay: float = 0.0
    sensor_range: float = SENSOR_RANGE
    gap_noise: float = 0.0
    relative_speed_noise: float = 0.0
    v2v_latency: float = 0.0
    v2v_rate: float | None = None
    v2v_loss: float = 0.0
    v2v_timeout: float = 0.5

    def lagged(
        self, asked: Array, achieved: Array, step: float, lags: Array | None = None
    ) -> Array:
        """The next acceleration of a first-order actuator. `achieved` is NaN at a car's start.

        `lags` gives each car its own.
        """
        if lags is None and not self.lag:
            return asked
        lag: Parameter = self.lag if lags is None else np.maximum(lags, 1e-300)
        achieved = np.where(np.isnan(achieved), 0.0, achieved)
        return achieved - np.expm1(-step / lag) * (asked - achieved)


def whole_steps(seconds: float, step: float, key: str) -> int:
    """Rounding would silently simulate other hardware than the user asked for."""
    steps = round(seconds / step)
    if not math.isclose(steps * step, seconds, rel_tol=1e-6):
        raise InputError(
            f"hardware.{key} means {seconds:g} s, which is not a whole number of {step:g} s "
            "steps. Change it, or choose a --step-length that divides it."
        )
    return steps


class DelayLine:
    """Keeps the latest readings in `memory[step, quantity, car]`, which is NaN for a new car."""

    def __init__(self) -> None:
        self._turn = 0

    def add(self, readings: tuple[Array, ...], memory: Array) -> None:
        """Call it once a step. A new car's past is taken to be like its present."""
        self._turn = (self._turn + 1) % len(memory)
        new = np.isnan(memory[self._turn, -1])
        memory[self._turn] = readings
        if np.count_nonzero(new):
            memory[..., new] = memory[self._turn][:, new]

    def recall(self, memory: Array, age: Parameter) -> Array:
        """The readings of `age` steps ago, interpolated. An age just below 0 extrapolates."""
        if isinstance(age, np.ndarray):
            whole, cars = age.astype(np.intp), np.arange(age.size)
            turns = self._turn - whole
            newer, older = memory[turns, :, cars].T, memory[turns - 1, :, cars].T
            return np.asarray(newer + (age - whole) * (older - newer))
        turn, fraction = self._turn - int(age), age - int(age)
        if not fraction:
            return np.array(memory[turn])
        return np.asarray(memory[turn] + fraction * (memory[turn - 1] - memory[turn]))


class Sensors:
    """Turns true gap, relative speed and speed into what each car believes."""

    def __init__(self, hardware: Hardware, step: float, seed: int, longest: float = 0.0) -> None:
        """`longest` is the longest delay in s that a car has of its own."""
        self._hardware, self._step = hardware, step
        self._delay = whole_steps(hardware.delay, step, "delay")
        oldest = max(self._delay, math.ceil(longest / step))
        self._random = np.random.default_rng([seed, 1])
        self._line = DelayLine()
        self.memory_shape = (oldest + 1 if oldest else 0, 3)  # then an axis for cars; NaN at first

    def read(
        self,
        gap: Array,
        relative_speed: Array,
        speed: Array,
        memory: Array,
        delays: Array | None = None,
    ) -> tuple[Array, Array, Array]:
        """`delays` gives each car its own, in s. Between two steps, readings are interpolated."""
        hardware = self._hardware
        seen = gap < hardware.sensor_range
        if hardware.gap_noise:
            gap = gap + self._random.normal(0.0, hardware.gap_noise, gap.size) * seen
        if hardware.relative_speed_noise:
            noise = self._random.normal(0.0, hardware.relative_speed_noise, gap.size)
            relative_speed = relative_speed + noise
        gap, relative_speed = np.minimum(gap, hardware.sensor_range), relative_speed * seen
        if not len(memory):
            return gap, relative_speed, speed
        self._line.add((gap, relative_speed, speed), memory)
        old = self._line.recall(memory, self._delay if delays is None else delays / self._step)
        return old[0], old[1], old[2]


class Radio:
    """Carries a car's gap, relative speed and speed to the car ahead, and its acceleration and
    command to the car behind. Call `receive` and `listen` at most once a step each.
    """

    def __init__(self, hardware: Hardware, step: float, seed: int) -> None:
        self._loss = hardware.v2v_loss
        self._latency = whole_steps(hardware.v2v_latency, step, "v2v_latency")
        self._period = (
            whole_steps(1 / hardware.v2v_rate, step, "v2v_rate") if hardware.v2v_rate else 1
        )
        self._longest_silence = self._period - 1 + hardware.v2v_timeout / step + 1e-9  # steps
        self._perfect = not self._loss and not self._latency and self._period == 1
        self._random = np.random.default_rng([seed, 2])
        self._steps = 0
        # For each car, the messages under way and then the last one received. A message is the
        # three values, its sender, and the step in which it arrives.
        self.memory_shape = (0 if self._perfect else self._latency + 2, 5)
        self._random_ahead = np.random.default_rng([seed, 3])
        self._steps_listened = 0
        # For each car, its own latest broadcasts and then the last message from its leader.
        self.broadcast_shape = (0 if self._perfect else self._latency + self._period + 1, 4)

    def receive(
        self,
        values: tuple[Array, Array, Array],
        follower: Indices,
        serials: Array,
        memory: Array,
    ) -> tuple[Mask, list[Array]]:
        """Who has fresh values from its `follower` (an index, or −1), and those values."""
        paired = follower >= 0
        sent = [value[follower] for value in values]
        if self._perfect:
            return paired, sent
        self._steps += 1
        transmitted = paired & (self._steps % self._period == 0)
        if self._loss:
            transmitted &= self._random.random(paired.size) >= self._loss
        arrival = np.where(transmitted, self._steps + self._latency, np.nan)
        slots = self._latency + 1
        memory[self._steps % slots] = [*sent, serials[follower], arrival]
        due, last = memory[(self._steps - self._latency) % slots], memory[-1]
        np.copyto(last, due, where=due[4] == self._steps)
        fresh = (self._steps - last[4] <= self._longest_silence) & (last[3] == serials[follower])
        return paired & fresh, list(last[:3])

    def listen(
        self, values: tuple[Array, Array], leader: Indices, serials: Array, memory: Array
    ) -> tuple[Mask, list[Array]]:
        """Who has fresh values from its `leader` (an index, or −1), and those values.

        Cars broadcast all the time, so the latest message of a new leader has arrived already.
        """
        paired = leader >= 0
        if self._perfect:
            return paired, [value[leader] for value in values]
        self._steps_listened = now = self._steps_listened + 1
        broadcasts, last = memory[:-1, :2], memory[-1]
        np.nan_to_num(broadcasts, copy=False)  # before its start, a car drove steadily
        broadcasts[now % len(broadcasts)] = values
        age = (now - self._latency) % self._period  # of the latest arrival
        sender = np.where(paired, serials[leader], -1.0)
        changed = last[2] != sender
        last[2], last[3, changed] = sender, np.nan
        heard = paired & (changed | (age == 0))
        if self._loss:
            heard &= self._random_ahead.random(paired.size) >= self._loss
        due = broadcasts[(now - age - self._latency) % len(broadcasts)]
        last[:2, heard], last[3, heard] = due[:, leader[heard]], now - age
        return now - last[3] <= self._longest_silence, list(last[:2])
