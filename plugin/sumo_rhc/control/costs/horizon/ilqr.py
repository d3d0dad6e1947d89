"""Iterative LQR with bounds on acceleration and speed, for Numba to compile.

The leader and the follower keep their speeds, so a car's own position and speed are the whole
state and the dynamics are linear: an iteration is a step of Newton's method. In each stage the
acceleration is constant, and the cost is taken at the stage's discounted mean time.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit

from sumo_rhc.control.costs.horizon.layout import DERIVATIVES, EASING, PATH, STAGES
from sumo_rhc.control.state import Array

# From a path and a car's problem to `DERIVATIVES`.
CompiledCost = Callable[[Array, Array, Array], None]

_GROWTH = 1.25  # of a stage's length over the one before
_FIRST_STAGE = 0.01  # of the second's length: so short that its acceleration is the present one
_SPAN = 12.0  # in units of 1/η; what lies beyond weighs e^−12
_MOST_ITERATIONS = 40
_MOST_HALVINGS = 12
_COLD, _WARM = 1e-6, 3e-3  # tolerances of the last step, against the plan's size
_STALLED = 0.03  # likewise, where no step along Newton's direction lowers the cost
_WALL = 1e3  # 1/s⁴, weight on the square of a gap's shortfall from its floor
_PATH_ROWS, _COST_ROWS = len(PATH), len(DERIVATIVES)

_Function = TypeVar("_Function")
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "arcp"}}


def _compiled(function: _Function) -> _Function:
    compiled: _Function = njit(**OPTIONS)(function)
    return compiled


class Situation(NamedTuple):
    """What one car plans for."""

    gap: float  # m
    leader_speed: float  # m/s
    speed: float  # m/s
    free_speed: float  # m/s
    follower_gap: float  # m
    follower_speed: float  # m/s
    cooperation_ends: float  # s
    avoids_leader: bool
    floor: float  # m, below which no gap is shown to the cost
    follower_floor: float  # m
    max_acceleration: float  # m/s²
    max_deceleration: float  # m/s²


def solve(cost: CompiledCost, problems: Array, memory: Array, answers: Array) -> None:
    """Each car's first acceleration, or NaN where the solve fails.

    `problems` has a row for each car. A car's column of `memory` holds how its last plan
    differed from the first guess, and then whether that solve succeeded.
    """
    grid, gains = np.empty((5, STAGES)), np.empty((3, STAGES))
    path, terms = np.empty((_PATH_ROWS, STAGES)), np.empty((_COST_ROWS, STAGES))
    guess, plan = np.empty(STAGES), np.empty(STAGES)
    eta = horizon = math.nan
    for n in range(len(problems)):
        problem = problems[n]
        if problem[9] != eta or problem[10] != horizon:
            eta, horizon = problem[9], problem[10]
            _lay_out_stages(eta, horizon, grid)
        car = _car(problem)
        answer = math.nan
        if _can_stop(car):
            _first_guess(car, grid, guess)
            tolerance = _WARM if memory[STAGES, n] else _COLD
            for warmth in range(int(memory[STAGES, n]), -1, -1):  # a cold start is the second try
                for k in range(STAGES):
                    plan[k] = guess[k] + memory[k, n] if warmth else guess[k]
                answer = _improve(cost, problem, car, grid, plan, tolerance, gains, path, terms)
                if not math.isnan(answer):
                    break
        answers[n], memory[STAGES, n] = answer, not math.isnan(answer)
        for k in range(STAGES):
            memory[k, n] = 0.0 if math.isnan(answer) else plan[k] - guess[k]


@_compiled
def _car(problem: Array) -> Situation:
    gap, speed, follower_gap, follower_speed = problem[0], problem[2], problem[5], problem[6]
    leader_speed, floor = speed + problem[1], max(problem[8] / 5, 0.01)
    # A car that is at the floor already, as after a cut-in, still has its gap to brake in.
    gap = max(gap, floor + min(gap, floor))
    # A follower that is faster than the leader would crush any plan. It counts until it has
    # used up half of the room between the two.
    squeeze = follower_speed - leader_speed
    ends = (gap + follower_gap) / (2 * squeeze) if squeeze > 0 else math.inf
    return Situation(
        gap,
        leader_speed,
        speed,
        problem[3],
        follower_gap,
        follower_speed,
        ends if problem[4] else 0.0,
        problem[7] != 0,
        floor,
        max(floor, follower_gap / 10),
        problem[11],
        problem[12],
    )


@_compiled
def _lay_out_stages(eta: float, horizon: float, grid: Array) -> None:
    """Rows: start, length, discounted weight, mean time since the start, and 1 / length."""
    shares = _FIRST_STAGE + (_GROWTH ** (STAGES - 1) - 1) / (_GROWTH - 1)
    second, start = min(horizon, _SPAN / eta) / shares, 0.0
    for k in range(STAGES):
        length = second * (_GROWTH ** (k - 1) if k else _FIRST_STAGE)
        decay = eta * length
        mean = 1 / decay - 1 / math.expm1(decay) if decay > 1e-3 else 0.5 - decay / 12
        grid[0, k], grid[1, k], grid[3, k], grid[4, k] = start, length, mean * length, 1 / length
        grid[2, k] = -math.exp(-eta * start) * math.expm1(-decay) / eta
        start += length


@_compiled
def _can_stop(car: Situation) -> bool:
    closing = max(car.speed - car.leader_speed, 0.0)
    return not car.avoids_leader or closing**2 < 2 * car.max_deceleration * (car.gap - car.floor)


@_compiled
def _bounds(car: Situation, speed: float, per_second: float) -> tuple[float, float]:
    """Of the acceleration in a stage, so that its final speed is from 0 to the free speed."""
    lowest = max(-car.max_deceleration, -speed * per_second)
    highest = min(car.max_acceleration, max((car.free_speed - speed) * per_second, -EASING))
    return lowest, max(highest, lowest)


@_compiled
def _first_guess(car: Situation, grid: Array, guess: Array) -> None:
    """Take on the leader's speed within half of the gap. A guess that hits it would diverge."""
    relative = car.leader_speed - car.speed if car.avoids_leader else 0.0
    braking = relative**2 / (car.gap - car.floor) if relative < 0 else 0.0
    for k in range(STAGES):
        rate = relative / (2.0 + grid[1, k])
        if braking:
            rate = max(min(rate, -braking), relative * grid[4, k])
        guess[k] = min(max(rate, -car.max_deceleration), car.max_acceleration)
        relative -= guess[k] * grid[1, k]


@_compiled
def _improve(
    cost: CompiledCost,
    problem: Array,
    car: Situation,
    grid: Array,
    plan: Array,
    tolerance: float,
    gains: Array,
    path: Array,
    terms: Array,
) -> float:
    """Take `plan` to the optimum. Returns its first acceleration, or NaN."""
    gains[:] = 0.0
    _predict(car, grid, plan, gains, 0.0, path)
    total = _price(cost, problem, car, grid, path, terms)
    for _ in range(_MOST_ITERATIONS):
        for k in range(STAGES):
            plan[k] = path[3, k]
        step = _backward(car, grid, path, terms, False, gains)
        if math.isnan(step):
            step = _backward(car, grid, path, terms, True, gains)
        if not (math.isfinite(step) and math.isfinite(total)):
            return math.nan
        if step < tolerance:
            _predict(car, grid, plan, gains, 1.0, path)
            for k in range(STAGES):
                plan[k] = path[3, k]
            return float(plan[0])
        share = 1.0
        for _ in range(_MOST_HALVINGS):
            _predict(car, grid, plan, gains, share, path)
            trial = _price(cost, problem, car, grid, path, terms)
            if trial <= total + 1e-13 * abs(total):
                break
            share /= 2
        else:  # far from the optimum, go on: the shortest step has met a wall that was not seen
            if step < _STALLED:
                break
        total = trial
    return float(plan[0] + gains[0, 0]) if step < _STALLED else math.nan


@_compiled
def _predict(
    car: Situation, grid: Array, plan: Array, gains: Array, share: float, path: Array
) -> None:
    """The path under `plan`, changed by a `share` of Newton's step and by its feedback."""
    gained = faster = 0.0  # m and m/s, over driving on at the present speed
    old_gained = old_faster = 0.0
    ahead, behind = car.leader_speed - car.speed, car.speed - car.follower_speed
    for k in range(STAGES):
        start, length, mean = grid[0, k], grid[1, k], grid[3, k]
        u = plan[k] + share * gains[0, k]
        u += gains[1, k] * (gained - old_gained) + gains[2, k] * (faster - old_faster)
        lowest, highest = _bounds(car, car.speed + faster, grid[4, k])
        u = min(max(u, lowest), highest)
        x, v = gained + mean * (faster + mean / 2 * u), faster + mean * u
        gap = car.gap + (ahead * (start + mean) - x)
        path[0, k], path[4, k] = max(gap, car.floor), car.floor - gap
        path[1, k], path[2, k], path[3, k] = ahead - v, car.speed + v, u
        path[5, k] = min(max((car.cooperation_ends - start) * grid[4, k], 0.0), 1.0)
        follower_gap = car.follower_gap + (behind * (start + mean) + x)
        path[6, k], path[7, k] = max(follower_gap, car.follower_floor), behind + v
        path[8, k] = car.follower_floor - follower_gap
        gained += length * (faster + length / 2 * u)
        faster += length * u
        old_gained += length * (old_faster + length / 2 * plan[k])
        old_faster += length * plan[k]


@_compiled
def _price(
    cost: CompiledCost, problem: Array, car: Situation, grid: Array, path: Array, terms: Array
) -> float:
    """The discounted cost of a path, with a wall in front of the leader. It fills `terms`."""
    cost(path, problem, terms)
    total = 0.0
    for k in range(STAGES):
        depth = path[4, k]
        if car.avoids_leader and depth > 0:
            terms[0, k] += _WALL * depth**2
            terms[1, k] += 2 * _WALL * depth
            terms[4, k] += 2 * _WALL
        total += grid[2, k] * terms[0, k]
    return total


@_compiled
def _backward(
    car: Situation, grid: Array, path: Array, terms: Array, convex: bool, gains: Array
) -> float:
    """Riccati's recursion. Returns the size of Newton's step against the plan's.

    It is NaN where the cost curves downwards, unless `convex` raises each stage's curvature.
    """
    vx = vv = vxx = vxv = vvv = 0.0  # slopes and curvatures of the cost to go
    change = size = weights = 0.0
    for k in range(STAGES - 1, -1, -1):
        h, w, m = grid[1, k], grid[2, k], grid[3, k]
        lx, lv, lu = w * terms[1, k], w * terms[2, k], w * terms[3, k]
        lxx, lxv, lxu = w * terms[4, k], w * terms[5, k], w * terms[6, k]
        lvv, lvu, luu = w * terms[7, k], w * terms[8, k], w * terms[9, k]
        if convex:
            luu = max(abs(luu), 1e-6 * w)
            lvv = max(abs(lvv), 2 * lvu**2 / luu, 1e-12 * w)
            lxx = max(lxx, lxu**2 / luu + (lxv - lxu * lvu / luu) ** 2 / (lvv - lvu**2 / luu))
        # The stage's cost is taken m seconds in, and the cost to go h seconds in.
        m2, h2 = m * m / 2, h * h / 2
        lx_u, lv_u = m2 * lxx + m * lxv + lxu, m2 * lxv + m * lvv + lvu
        vx_u, vv_u = h2 * vxx + h * vxv, h2 * vxv + h * vvv
        qx, qv = lx + vx, m * lx + lv + h * vx + vv
        qu = m2 * lx + m * lv + lu + h2 * vx + h * vv
        qxx, qxv = lxx + vxx, m * lxx + lxv + h * vxx + vxv
        qvv = m * (m * lxx + 2 * lxv) + lvv + h * (h * vxx + 2 * vxv) + vvv
        qxu, qvu = lx_u + vx_u, m * lx_u + lv_u + h * vx_u + vv_u
        quu = m2 * (lx_u + lxu) + m * (lv_u + lvu) + luu + h2 * vx_u + h * vv_u
        if not quu > 0:
            return math.nan
        u = path[3, k]
        lowest, highest = _bounds(car, path[2, k] - m * u, grid[4, k])
        du, by_x, by_v = -qu / quu, -qxu / quu, -qvu / quu
        if not lowest < u + du < highest:
            bound = lowest if u + du <= lowest else highest
            fixed = bound in (-car.max_deceleration, car.max_acceleration, -EASING)
            du, by_x, by_v = bound - u, 0.0, 0.0 if fixed else -grid[4, k]
            left, left_v = qu + quu * du, qvu + quu * by_v
            vx, vv = qx + qxu * du, qv + qvu * du + by_v * left
            vxx, vxv, vvv = qxx, qxv + qxu * by_v, qvv + by_v * (qvu + left_v)
        else:
            vx, vv = qx + qxu * du, qv + qvu * du
            vxx, vxv, vvv = qxx + qxu * by_x, qxv + qxu * by_v, qvv + qvu * by_v
        gains[0, k], gains[1, k], gains[2, k] = du, by_x, by_v
        change, size, weights = change + w * du * du, size + w * u * u, weights + w
    return math.sqrt(max(change, weights * gains[0, 0] ** 2 / 10) / (size + 1e-12 * weights))
