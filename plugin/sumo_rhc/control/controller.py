"""A law bound to its parameters, with its answers checked."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sumo_rhc.control import trials
from sumo_rhc.control.costs.horizon.law import SolvedLaw
from sumo_rhc.control.loading import describe_failure, find_law, is_built_in
from sumo_rhc.control.memory import MemoryLaw, StatefulLaw
from sumo_rhc.control.parameters import COMMON, check_range, own_parameters
from sumo_rhc.control.state import ARRAYS, USUAL_STEP, Array, Law, Mask, State, part_of
from sumo_rhc.errors import InputError, suggestion

if TYPE_CHECKING:
    from sumo_rhc.control.fleet.groups import Group


@dataclass(frozen=True)
class Controller:
    """A named law and the value of each of its parameters, or a fleet of groups that have them."""

    name: str
    law: Law
    parameters: Mapping[str, float]  # the law's own, and always v0, td and s0
    groups: tuple["Group", ...] = ()  # with any, ask `groups.car_of` for a car's law
    max_platoon_size: int | None = None  # cars in a string of connected ones
    step: float = USUAL_STEP  # s, what the law is told outside a simulation

    @classmethod
    def load(cls, law: str | Law, parameters: Mapping[str, float] | None = None) -> "Controller":
        """From a built-in name, `file.py:name`, `module:name`, or the law itself."""
        if isinstance(law, str):
            name, function = law, find_law(law)
        else:
            name, function = getattr(law, "__name__", type(law).__name__), law
        own = {key: float(value) for key, value in own_parameters(name, function).items()}
        return cls(name, function, COMMON | own).with_parameters(parameters or {})

    def with_parameters(
        self, changes: Mapping[str, float], table: str = "controller"
    ) -> "Controller":
        """The same law with some parameters changed. Messages name the settings' `table`."""
        known = {*COMMON, *getattr(self.law, "added_parameters", ())}
        for key, value in changes.items():
            if key not in self.parameters:
                raise InputError(
                    f"{table}.{key}: the controller '{self.name}' has no such parameter. "
                    + suggestion(key, self.parameters)
                )
            check_range(key, value, key in known or is_built_in(self.law), table)
        return replace(self, parameters={**self.parameters, **changes})

    def limited_to(self, speed: float) -> "Controller":
        """The same, on a road where nobody may drive faster than `speed` m/s."""
        if self.groups:
            return replace(self, groups=tuple(group.limited_to(speed) for group in self.groups))
        return self.with_parameters({"v0": min(self.v0, speed)})

    def stepping(self, step: float | None) -> "Controller":
        """The same, for the theory of a simulation with steps of `step` seconds."""
        if step is None or step == self.step or "step" not in self.reads:
            return self
        return replace(self, step=step)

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

    @property
    def members(self) -> list["Controller"]:
        """Each group's controller, or this one alone."""
        return [group.controller for group in self.groups] or [self]

    @property
    def names(self) -> list[str]:
        """Of all the laws in use."""
        return [member.name for member in self.members]

    @property
    def uniform(self) -> bool:
        """Whether every car in a string of equipped ones drives alike."""
        return not self.groups and not self.max_platoon_size and "place" not in self.reads

    @cached_property
    def reads(self) -> frozenset[str]:
        """The fields of the state that the law looks at."""
        if self.groups:
            return frozenset().union(*(member.reads for member in self.members))
        return trials.fields_read(self)

    @cached_property
    def cooperative(self) -> bool:
        """Whether the law reads anything about its follower."""
        return any(name.startswith(("follower_", "cooperating")) for name in self.reads)

    @cached_property
    def listens(self) -> bool:
        """Whether the law reads anything that its leader sends."""
        return any(name.startswith("leader_") for name in self.reads)

    @property
    def connected(self) -> bool:
        """Whether its cars have a radio, as they do if the law has a use for one."""
        return self.cooperative or self.listens or "place" in self.reads

    @property
    def remembers(self) -> bool:
        """Whether the law's answer depends on earlier steps."""
        return isinstance(self.law, MemoryLaw)

    @property
    def solves(self) -> bool:
        """Whether the law solves a horizon in each step."""
        return isinstance(self.law, SolvedLaw)

    def failures(self, state: State) -> Mask:
        """The cars for which a solved law falls back in their first step."""
        memory = self.new_memory(state)
        self.evaluate(state, memory)
        return SolvedLaw.failed(memory)

    def check(self) -> None:
        """Refuse a law that is plainly broken, before any simulation."""
        for member in self.members:
            trials.check(member)

    def new_memory(self, state: State) -> Array:
        """What cars start with when the law takes them over: a column each, maybe with no rows."""
        if not isinstance(self.law, StatefulLaw):
            return np.empty((0, *state.speed.shape))
        memory: Array = self._guarded(self.law.new_memory, state)
        return memory

    def __call__(
        self, state: State, memory: Array | None = None, varied: Mapping[str, Array] | None = None
    ) -> Array:
        """Accelerations in m/s², one finite number a vehicle.

        `memory` comes from `new_memory`, and is updated in place; without it, this is the cars'
        first step. `varied` gives some parameters a value for each car.
        """
        accelerations = self.evaluate(state, memory, varied)
        if not np.isfinite(accelerations).all():
            at = np.flatnonzero(~np.isfinite(accelerations))[0]
            value = accelerations.flat[at]
            where = ", ".join(f"{name} {getattr(state, name).flat[at]:.4g}" for name in ARRAYS[:3])
            raise InputError(
                f"The law '{self.name}' returned {'NaN' if np.isnan(value) else value} at {where}. "
                "Make it return a finite acceleration for every state."
            )
        return accelerations

    def evaluate(
        self, state: State, memory: Array | None = None, varied: Mapping[str, Array] | None = None
    ) -> Array:
        """As a call, but the answers need not be finite."""
        varied = {key: values for key, values in (varied or {}).items() if key in self._defaults}
        if not varied or self.solves or self._takes_arrays(tuple(varied)):
            return self._answer(state, memory, self._arguments | varied)
        values, kinds = np.unique(np.column_stack([*varied.values()]), axis=0, return_inverse=True)
        answers = np.empty(state.speed.shape)
        memory = self.new_memory(state) if memory is None else memory
        for kind, chosen in enumerate(values.tolist()):
            rows = np.flatnonzero(kinds == kind)
            own, arguments = memory[:, rows], self._typed(dict(zip(varied, chosen, strict=True)))
            answers[rows] = self._answer(part_of(state, rows), own, self._arguments | arguments)
            memory[:, rows] = own
        return answers

    @cached_property
    def _defaults(self) -> dict[str, float]:
        return own_parameters(self.name, self.law)

    @cached_property
    def _arguments(self) -> dict[str, Any]:
        return self._typed({key: self.parameters[key] for key in self._defaults})

    def _typed(self, values: Mapping[str, float]) -> dict[str, Any]:
        """A whole number stays one where the law's default is one, so that `range` takes it."""
        return {
            key: int(value) if isinstance(self._defaults[key], int) and value % 1 == 0 else value
            for key, value in values.items()
        }

    @cached_property
    def _tried_as_arrays(self) -> dict[tuple[str, ...], bool]:
        return {}

    def _takes_arrays(self, keys: tuple[str, ...]) -> bool:
        """Whether these parameters may be arrays. A law with `if td > 1` needs numbers."""
        if keys not in self._tried_as_arrays:
            self._tried_as_arrays[keys] = trials.takes_arrays(
                self, keys, lambda state, some: self._answer(state, None, self._arguments | some)
            )
        return self._tried_as_arrays[keys]

    def _answer(self, state: State, memory: Array | None, arguments: Mapping[str, Any]) -> Array:
        if memory is not None and isinstance(self.law, StatefulLaw):
            result = self._guarded(self.law.advance, state, memory, **arguments)
        else:
            result = self._guarded(self.law, state, **arguments)
        answer: Array = self._guarded(np.asarray, result)
        if answer.dtype.kind not in "fiu" or answer.shape not in ((), state.speed.shape):
            found = f"shape {answer.shape}" if answer.dtype.kind in "fiu" else f"{result!r:.60}"
            raise InputError(
                f"The law '{self.name}' returned {found} for {state.speed.size} vehicles. "
                "Return one acceleration a vehicle."
            )
        if answer.shape == ():
            return np.full(state.speed.shape, float(answer))
        return answer.astype(float, copy=False)

    def _guarded(self, function: Callable[..., Any], /, *values: Any, **arguments: Any) -> Any:
        try:
            with np.errstate(all="ignore"):  # np.where computes the branch that it discards, too
                return function(*values, **arguments)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            remedy = (
                "It is called with arrays, one entry a vehicle: use NumPy (np.where, np.minimum), "
                "not if or math."
            )
            for key, value in arguments.items():
                fraction = isinstance(self._defaults[key], int) and isinstance(value, float)
                if fraction and "integer" in str(error):
                    remedy = f"Its parameter {key} is {value:g}. Choose a whole number."
            failure = describe_failure(error)
            raise InputError(f"The law '{self.name}' raised {failure}. {remedy}") from error
