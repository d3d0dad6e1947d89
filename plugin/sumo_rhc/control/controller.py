"""A law bound to its parameters, with its answers checked."""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from sumo_rhc.control.loading import describe_failure, find_law
from sumo_rhc.control.state import SENSOR_RANGE, Array, Law, State
from sumo_rhc.errors import InputError, suggestion

# Every controller has these: the loop needs them for the free speed, the mode and the envelope.
COMMON = {"v0": 120 / 3.6, "td": 1.0, "s0": 1.0}
_POSITIVE = {
    "v0": "the set speed",
    "td": "the time gap",
    "eta": "the discount factor",
    "c2": "the efficiency weight",
}
_NOT_NEGATIVE = {"s0": "the standstill gap", "c1": "the safety weight"}


@dataclass(frozen=True)
class Controller:
    """A named law and the value of each of its parameters."""

    name: str
    law: Law
    parameters: Mapping[str, float]  # the law's own, and always v0, td and s0

    @classmethod
    def load(cls, law: str | Law, parameters: Mapping[str, float] | None = None) -> "Controller":
        """From a built-in name, `file.py:name`, `module:name`, or the law itself."""
        if isinstance(law, str):
            name, function = law, find_law(law)
        else:
            name, function = getattr(law, "__name__", type(law).__name__), law
        defaults = COMMON | _own_parameters(name, function)
        return cls(name, function, defaults).with_parameters(parameters or {})

    def with_parameters(self, changes: Mapping[str, float]) -> "Controller":
        """The same law with some parameters changed."""
        for key, value in changes.items():
            if key not in self.parameters:
                raise InputError(
                    f"controller.{key}: the controller '{self.name}' has no such parameter. "
                    + suggestion(key, self.parameters)
                )
            _check_range(key, value)
        return Controller(self.name, self.law, {**self.parameters, **changes})

    @property
    def v0(self) -> float:
        """The set speed, m/s."""
        return self.parameters["v0"]

    @property
    def td(self) -> float:
        """The desired time gap, s."""
        return self.parameters["td"]

    @property
    def s0(self) -> float:
        """The gap at standstill, m."""
        return self.parameters["s0"]

    @cached_property
    def cooperative(self) -> bool:
        """Whether the law reads anything about its follower."""
        read: set[str] = set()

        class Watched(State):
            def __getattribute__(self, name: str) -> Any:
                read.add(name)
                return super().__getattribute__(name)

        self._evaluate(self._sample(Watched))
        # It may look only when some car is close, slow or closing in.
        grid = np.meshgrid(
            np.geomspace(0.5, SENSOR_RANGE, 9), [-15, -3, 0, 3, 15], np.linspace(0, self.v0, 5)
        )
        gap, closing, speed = (values.ravel() for values in grid)
        with suppress(InputError):  # a state that it cannot handle may never come
            self._evaluate(Watched.of(gap, closing, speed, self.v0, (gap, closing, speed)))
        return any(name.startswith(("follower_", "cooperating", "__dict__")) for name in read)

    def check(self) -> None:
        """Refuse a law that is plainly broken, before any simulation."""
        state, untouched = self._sample(State), self._sample(State)
        if not np.isfinite(self._evaluate(state)).any():
            self(state)
        for field in fields(State):
            if not np.array_equal(getattr(state, field.name), getattr(untouched, field.name)):
                raise InputError(
                    f"The law '{self.name}' changes state.{field.name}, which the simulation goes "
                    "on using. Write x = x + y, not x += y, or work on a copy."
                )

    def __call__(self, state: State) -> Array:
        """Accelerations in m/s², one finite number a vehicle."""
        accelerations = self._evaluate(state)
        if not np.isfinite(accelerations).all():
            at = np.flatnonzero(~np.isfinite(accelerations))[0]
            value = accelerations.flat[at]
            where = ", ".join(
                f"{field.name} {getattr(state, field.name).flat[at]:.4g}"
                for field in fields(State)[:3]
            )
            raise InputError(
                f"The law '{self.name}' returned {'NaN' if np.isnan(value) else value} at {where}. "
                "Make it return a finite acceleration for every state."
            )
        return accelerations

    def _sample(self, kind: type[State]) -> State:
        speed = np.array([0.1, 0.5, 0.9]) * self.v0
        gap, closing = self.s0 + self.td * speed, np.array([0.0, -0.5, 0.5])
        return kind.of(gap, closing, speed, self.v0, follower=(gap, closing, speed))

    @cached_property
    def _arguments(self) -> dict[str, float]:
        return {key: self.parameters[key] for key in _own_parameters(self.name, self.law)}

    def _evaluate(self, state: State) -> Array:
        try:
            with np.errstate(all="ignore"):  # np.where computes the branch that it discards, too
                result = self.law(state, **self._arguments)
            answer = np.asarray(result)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"The law '{self.name}' raised {describe_failure(error)}. It is called with "
                "arrays, one entry a vehicle: use NumPy (np.where, np.minimum), not if or math."
            ) from error
        if answer.dtype.kind not in "fiu" or answer.shape not in ((), state.speed.shape):
            found = f"shape {answer.shape}" if answer.dtype.kind in "fiu" else f"{result!r:.60}"
            raise InputError(
                f"The law '{self.name}' returned {found} for {state.speed.size} vehicles. "
                "Return one acceleration a vehicle."
            )
        if answer.shape == ():
            return np.full(state.speed.shape, float(answer))
        return answer.astype(float, copy=False)


def _own_parameters(name: str, law: Law) -> dict[str, float]:
    """A law's arguments after the state, where their defaults are numbers."""
    try:
        arguments = list(inspect.signature(law).parameters.values())
    except ValueError:  # compiled code need not tell
        return {}
    if not arguments:
        raise InputError(f"The law '{name}' takes no argument. Give it one, the fleet's state.")
    found = {}
    for argument in arguments[1:]:
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        default = argument.default
        if default is argument.empty:
            if argument.name not in COMMON:
                raise InputError(
                    f"The parameter '{argument.name}' of the law '{name}' has no default. "
                    f"Give it one, as in {argument.name}=1.0."
                )
            default = COMMON[argument.name]
        if isinstance(default, int | float) and not isinstance(default, bool):
            found[argument.name] = float(default)
    return found


def _check_range(key: str, value: float) -> None:
    if not math.isfinite(value):
        problem = "it must be a finite number"
    elif key in _POSITIVE and value <= 0:
        problem = f"{_POSITIVE[key]} must be greater than 0"
    elif key in _NOT_NEGATIVE and value < 0:
        problem = f"{_NOT_NEGATIVE[key]} must be 0 or more"
    else:
        return
    raise InputError(f"controller.{key} is {value:g}, but {problem}.")
