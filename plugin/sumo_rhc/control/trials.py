"""What a law does on sample states: what it reads, and whether it keeps the rules."""

from contextlib import suppress
from typing import Any

import numpy as np

from sumo_rhc.control.bound_law import BoundLaw, same_answers
from sumo_rhc.control.state import (
    ARRAYS,
    SENSOR_RANGE,
    Array,
    Indices,
    State,
    in_following_mode,
    part_of,
)
from sumo_rhc.errors import InputError

_CROWD = 12  # cars, half of which change while the others are watched


def fields_read(law: BoundLaw) -> frozenset[str]:
    """The fields of the state that the law looks at."""
    if (declared := getattr(law.law, "reads", None)) is not None:
        return frozenset(declared)
    read: set[str] = set()

    class Watched(State):
        def __getattribute__(self, name: str) -> Any:
            read.add(name)
            return super().__getattribute__(name)

    law.evaluate(law.near_equilibrium(Watched))
    # It may look only when some car is close, slow or closing in.
    speeds = np.linspace(0, law.v0, 5)
    grid = np.meshgrid(np.geomspace(0.5, SENSOR_RANGE, 9), [-15, -3, 0, 3, 15], speeds)
    gap, closing, speed = (values.ravel() for values in grid)
    with suppress(InputError):  # a state that it cannot handle may never come
        law.evaluate(Watched.of(gap, closing, speed, law.v0, (gap, closing, speed)))
    return frozenset((*ARRAYS, "step") if "__dict__" in read else read)


def check(law: BoundLaw) -> None:
    """Refuse a law that fails, writes to the state, hides a memory or couples cars."""
    state, untouched = law.near_equilibrium(), law.near_equilibrium()
    if not np.isfinite(law.evaluate(state)).any():
        law(state)
    if law.solves:
        _require_solutions(law, state)
        require_equilibrium(law)
        return
    for name in ARRAYS:
        if not np.array_equal(getattr(state, name), getattr(untouched, name)):
            raise InputError(
                f"The law '{law.name}' changes state.{name}, which the simulation goes "
                "on using. Write x = x + y, not x += y, or work on a copy."
            )
    crowd, cars = _crowd(law), np.arange(_CROWD)

    def answers(rows: Indices) -> Array:
        """Of two steps, since what goes into the memory shows only in the second."""
        some = part_of(crowd, rows)
        memory = law.new_memory(some)
        return np.array([law.evaluate(some, memory).copy() for _ in range(2)])

    try:
        first, _, again = answers(cars), answers(cars + _CROWD), answers(cars)
        others = [np.where(cars % 2 == odd, cars, cars + _CROWD) for odd in (0, 1)]
        company = [(rows, answers(rows)) for rows in (*others, cars[::-1], cars[:5])]
    except InputError:  # a state that it cannot handle may never come
        return
    if not same_answers(first, again):
        raise InputError(
            f"The law '{law.name}' answers the same state differently from call to call, "
            "so it keeps a memory or draws random numbers. Cars change their order between calls, "
            "and the theory would not see it. Declare a memory with sumo_rhc.with_memory; for "
            "noise, set hardware.gap_noise."
        )
    if not all(
        same_answers(got[:, rows < _CROWD], first[:, rows[rows < _CROWD]]) for rows, got in company
    ):
        raise InputError(
            f"The law '{law.name}' couples its cars: one car's answer depends on the other "
            "entries of the arrays, which are in no order and come from all over the network. "
            "Compute each entry on its own, with no mean, sum or shift over cars. For neighbours, "
            "read the state's leader_ and follower_ fields."
        )


def require_equilibrium(law: BoundLaw) -> None:
    """Refuse a law that at no speed goes from braking at short gaps to accelerating at long."""
    gaps = np.geomspace(max(law.s0 / 2, 0.1), SENSOR_RANGE, 200)
    gap, speed = np.meshgrid(gaps, np.linspace(0.05, 0.95, 10) * law.v0)
    state = State.of(gap.ravel(), 0.0, speed.ravel(), law.v0)
    acceleration = law(state).reshape(gap.shape)
    following = in_following_mode(gaps, np.array(law.v0), law.td, law.s0)
    rises = (acceleration[:, :-1] < 0) & (acceleration[:, 1:] >= 0)
    if not rises[:, following[:-1] == following[1:]].any():  # a change of mode is no balance
        raise InputError(
            f"The cost '{law.name}' gives a law with no equilibrium: at no speed is there "
            "a gap that it keeps. Add a term that ties the speed to the gap, such as "
            "c2 * ((state.gap - s0) / td - state.speed)**2."
        )


def _require_solutions(law: BoundLaw, state: State) -> None:
    if law.failures(state).all():
        raise InputError(
            f"The solver finds no minimum of the cost '{law.name}', even near the gap "
            "s0 + td * speed. Make the cost finite there, with weights greater than 0, and "
            "include acceleration**2 / 2."
        )


def _crowd(law: BoundLaw) -> State:
    """Cars that differ in everything, some close to equilibrium, where no limit hides a term."""
    draws = np.random.default_rng(0).uniform(-1, 1, (10, 2 * _CROWD))
    speed, spread = law.v0 * (0.5 + 0.4 * draws[0]), np.abs(draws[1])
    gaps = (law.s0 + 1 + law.td * speed) * 2 ** (spread * draws[2:4])
    return State.of(
        gaps[0],
        spread * draws[4],
        speed,
        law.v0,
        (gaps[1], spread * draws[5], speed - spread * draws[5]),
        acceleration=draws[6],
        leader_connected=True,
        leader_acceleration=draws[7],
        leader_command=draws[8],
        place=2.5 + draws[9],
    )
