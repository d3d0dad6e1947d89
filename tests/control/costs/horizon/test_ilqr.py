"""The solver as plain Python, on quadratic problems whose optimum linear algebra gives."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import nnls

from sumo_rhc.control.costs.horizon import ilqr
from sumo_rhc.control.costs.horizon.layout import PATH, PROBLEM, STAGES

USUAL = {
    **{"gap": 90, "relative_speed": -1.5, "speed": 14, "free_speed": 60},
    **{"cooperating": 0, "follower_gap": 70, "follower_speed": 13},
    **{"following": 1, "s0": 3, "eta": 0.3, "horizon": 9},
    **{"max_acceleration": 30, "max_deceleration": 40},
}
WEIGHTS = np.array([[0.07, 0.03, -0.05], [0.03, 0.6, 0.2], [-0.05, 0.2, 1.3]])


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    for name, function in list(vars(ilqr).items()):
        if hasattr(function, "py_func"):
            monkeypatch.setattr(ilqr, name, function.py_func)


def problem(**changes):
    return np.array([(USUAL | changes)[key] for key in PROBLEM], float)


def stages(eta=0.3, horizon=9):
    ilqr._lay_out_stages(eta, horizon, grid := np.empty((5, STAGES)))
    return grid


def motion(times):
    """Two matrices, from a plan to the distance and to the speed that it has gained by `times`."""
    start, length = stages()[:2]
    begun, ended = (np.maximum(times[:, None] - edge, 0) for edge in (start, start + length))
    return (begun**2 - ended**2) / 2, begun - ended


def predicted(plan, gains=None, **changes):
    gains = np.zeros((3, STAGES)) if gains is None else gains
    path = np.empty((len(PATH), STAGES))
    ilqr._predict(ilqr._car(problem(**changes)), stages(), plan, gains, 1.0, path)
    return path


class Quadratic:
    """y' W y / 2, where y is how far position, speed and acceleration are above those wanted."""

    def __init__(self, weights=WEIGHTS, gap=80, speed=15):
        self.weights, self.gap, self.speed, self.calls = weights, gap, speed, 0

    def __call__(self, path, _, terms):
        self.calls += 1
        y = np.array([self.gap - path[0], path[2] - self.speed, path[3]])
        terms[1:4] = self.weights @ y
        terms[0] = (y * terms[1:4]).sum(axis=0) / 2
        terms[4:] = self.weights[np.triu_indices(3)][:, None]

    def optimum(self, **changes):
        """The best plan within the bounds, by Lawson and Hanson's least-distance programming."""
        given, one = USUAL | changes, np.eye(STAGES)
        start, length, weight, mean, _ = stages()
        gaps = given["gap"] + given["relative_speed"] * (start + mean)
        slopes = np.array([*motion(start + mean), one])
        y = np.array([self.gap - gaps, np.full(STAGES, given["speed"] - self.speed), 0 * gaps])
        hessian = np.einsum("k,aki,ab,bkj->ij", weight, slopes, self.weights, slopes)
        free = np.linalg.solve(hessian, -np.einsum("k,aki,ab,bk", weight, slopes, self.weights, y))
        gained = motion(start + length)[1]
        rows = np.vstack([one, -one, gained, -gained])
        limits = given["max_acceleration"], given["max_deceleration"]
        limits += given["free_speed"] - given["speed"], given["speed"]
        root = np.linalg.inv(np.linalg.cholesky(hessian)).T
        dual = np.vstack([-(rows @ root).T, rows @ free - np.repeat(limits, STAGES)])
        unit = np.eye(STAGES + 1)[-1]
        rest = dual @ nnls(dual, unit)[0] - unit
        return free - root @ rest[:-1] / rest[-1]


def of_acceleration(value, slope, curvature):
    """A cost that depends on nothing else."""

    def cost(path, _, terms):
        terms[:] = 0
        terms[0], terms[3], terms[9] = value(path[3]), slope(path[3]), curvature(path[3])

    return cost


def newton(cost, plan, convex=False, **changes):
    """The size of one step from `plan`, its gains, and the plan that it leads to."""
    path, gains = predicted(plan, **changes), np.zeros((3, STAGES))
    cost(path, None, terms := np.empty((10, STAGES)))
    size = ilqr._backward(ilqr._car(problem(**changes)), stages(), path, terms, convex, gains)
    return size, gains, predicted(path[3], gains, **changes)[3]


def solved(cost, *problems, memory=None):
    memory = np.zeros((STAGES + 1, len(problems))) if memory is None else memory
    ilqr.solve(cost, np.array(problems), memory, answers := np.empty(len(problems)))
    return answers


def first_guess(**changes):
    ilqr._first_guess(ilqr._car(problem(**changes)), stages(), guess := np.empty(STAGES))
    return guess


@pytest.mark.parametrize(("eta", "horizon", "end"), [(0.3, 9, 9), (0.4, 120, 30), (0.002, 7, 7)])
def test_stages_fill_the_horizon_and_carry_the_integrals_of_the_discount(eta, horizon, end):
    start, length, weight, mean, inverse = stages(eta, horizon)
    assert [*start, end] == approx([0, *np.cumsum(length)])
    assert length[1:] / length[:-1] == approx([100] + [1.25] * (STAGES - 2))
    assert inverse * length == approx(1)
    for k in range(STAGES):
        ends = start[k], start[k] + length[k]
        mass, moment = (quad(lambda t, n: t**n * np.exp(-eta * t), *ends, (n,))[0] for n in (0, 1))
        assert (weight[k], mean[k]) == approx((mass, moment / mass - start[k]), rel=1e-8)


def test_a_path_is_the_motion_between_two_cars_that_keep_their_speeds():
    plan = np.random.default_rng(0).uniform(-1, 1, STAGES)
    time = stages()[0] + stages()[3]
    gained, faster = (matrix @ plan for matrix in motion(time))
    position, speed = 14 * time + gained, 14 + faster
    ahead, behind = 90 + 12.5 * time - position, 70 + position - 13 * time
    expected = [ahead, 12.5 - speed, speed, plan, 0.6 - ahead, 0 * time]
    expected += [behind, speed - 13, 7 - behind]
    assert predicted(plan) == approx(np.array(expected))


@pytest.mark.parametrize(
    ("s0", "follower_gap", "floors"), [(3, 20, (0.6, 2)), (3, 4, (0.6, 0.6)), (0, 20, (0.01, 2))]
)
def test_the_cost_never_sees_a_gap_below_its_floor(s0, follower_gap, floors):
    squeezed = {"gap": 5, "follower_gap": follower_gap, "follower_speed": 19, "s0": s0}
    path = predicted(np.zeros(STAGES), **squeezed)
    assert (path[0].min(), path[6].min()) == approx(floors)


@pytest.mark.parametrize(("follower_speed", "seconds"), [(15.5, 4), (12.5, 9), (11, 9)])
def test_a_follower_counts_until_it_has_used_half_of_the_room(follower_speed, seconds):
    pair = {"cooperating": 1, "gap": 14, "follower_gap": 10, "follower_speed": follower_speed}
    share = predicted(np.zeros(STAGES), **pair)[5]
    assert share @ stages()[1] == approx(seconds)
    assert (share[0], share.min() >= 0) == (1, True)


@pytest.mark.parametrize(
    ("wanted", "changes", "speed_at"),
    [
        (99, {"free_speed": 20}, lambda t: np.minimum(14 + 2.5 * t, 20)),
        (-99, {}, lambda t: np.maximum(14 - 3 * t, 0)),
        (99, {"free_speed": 9}, lambda t: np.maximum(14 - t, 9)),
        (99, {"free_speed": 9, "max_deceleration": 0.4}, lambda t: 14 - 0.4 * t),
    ],
)
def test_a_plan_is_held_to_the_cars_limits_and_speeds(wanted, changes, speed_at):
    limits = {"max_acceleration": 2.5, "max_deceleration": 3} | changes
    plan, length = predicted(np.full(STAGES, wanted), **limits)[3], stages()[1]
    assert 14 + np.cumsum(plan * length) == approx(speed_at(np.cumsum(length)), abs=1e-9)


def test_one_newton_step_solves_a_quadratic_problem_from_any_plan():
    plan = np.random.default_rng(0).uniform(-1, 1, STAGES)
    assert newton(Quadratic(), plan)[2] == approx(Quadratic().optimum(), abs=1e-9)


BOUNDED = [
    ({"gap": 60, "speed": 25}, {"max_acceleration": 1.5}),
    ({"gap": 110, "speed": 5}, {"max_deceleration": 1.5}),
    ({"gap": 60, "speed": 25}, {"free_speed": 17}),
    ({"gap": 60, "speed": 25}, {"free_speed": 17, "max_acceleration": 1.5}),
    ({"gap": 130, "speed": -3}, {"speed": 5}),
    ({"gap": 70, "speed": 15}, {"free_speed": 14.7}),  # which it leaves again
]


@pytest.mark.parametrize(("wanted", "changes"), BOUNDED)
def test_one_newton_step_also_solves_it_once_the_active_bounds_are_known(wanted, changes):
    cost = Quadratic(**wanted)
    best = cost.optimum(**changes)
    assert abs(best - cost.optimum()).max() > 0.5
    assert newton(cost, 0.999 * best, **changes)[2] == approx(best, abs=1e-7)


@pytest.mark.parametrize(("wanted", "changes"), BOUNDED)
def test_a_solve_finds_the_active_bounds(wanted, changes):
    cost, memory = Quadratic(**wanted), np.zeros((STAGES + 1, 1))
    best = cost.optimum(**changes)
    assert solved(cost, problem(**changes), memory=memory) == approx(best[0], abs=1e-6)
    assert memory[:-1, 0] + first_guess(**changes) == approx(best, abs=1e-5)


def test_easing_off_towards_a_lower_free_speed_is_a_bound_without_feedback():
    _, gains, plan = newton(Quadratic(gap=60, speed=25), np.full(STAGES, -1.2), free_speed=1)
    assert plan == approx(-1)
    assert not gains[1:].any()


def test_the_size_of_a_step_is_its_discounted_rms_against_the_plans():
    def size(plan, target):
        cost = of_acceleration(np.zeros_like, lambda u: u - target, np.ones_like)
        return newton(cost, plan)[0]

    plan, change = np.random.default_rng(0).uniform(-1, 1, (2, STAGES))
    change[0] = 0
    rms = [np.average(x**2, weights=stages()[2]) ** 0.5 for x in (plan, change)]
    assert size(plan, plan + change) == approx(rms[1] / rms[0])
    assert size(0 * plan, change) == approx(rms[1] / 1e-6)
    # The first stage is the answer, so it counts as a tenth of the horizon, however short it is.
    assert size(plan, plan + 0.3 * np.eye(STAGES)[0]) == approx(0.3 * 0.1**0.5 / rms[0])


@pytest.mark.parametrize(
    ("given", "by_speed_and_acceleration"),
    [
        ([[-3, 0.1, 0.3], [0.1, -0.6, 0.2], [0.3, 0.2, -1.3]], [[0.6, 0.2], [0.2, 1.3]]),
        ([[-3, 0.1, 0.3], [0.1, 0.01, 0.6], [0.3, 0.6, 1.5]], [[0.48, 0.6], [0.6, 1.5]]),
        ([[-3, 0, 0], [0, 0.6, 0], [0, 0, 0]], [[0.6, 0], [0, 1e-6]]),
        ([[-3, 1e-7, 0], [1e-7, 0, 0], [0, 0, 1.3]], [[1e-12, 0], [0, 1.3]]),
    ],
)
def test_a_cost_that_curves_downwards_gets_just_enough_curvature(given, by_speed_and_acceleration):
    raised, plan = np.array(given, float), np.zeros(STAGES)
    raised[1:, 1:] = by_speed_and_acceleration
    raised[0, 0] = raised[0, 1:] @ np.linalg.solve(raised[1:, 1:], raised[1:, 0])  # singular
    level = {"relative_speed": 0}
    cost = Quadratic(np.array(given), 90, 14)
    assert math.isnan(newton(cost, plan, **level)[0])
    expected = newton(Quadratic(raised, 90, 14), plan, **level)[1]
    assert newton(cost, plan, convex=True, **level)[1] == approx(expected, abs=1e-9)


def test_a_convex_cost_keeps_its_curvature():
    plan = newton(Quadratic(), np.zeros(STAGES), convex=True)[2]
    assert plan == approx(Quadratic().optimum(), abs=1e-9)


@pytest.mark.parametrize(
    ("value", "slope", "curvature"),
    [
        # Newton's full steps diverge on the first, and climb on the second.
        (lambda e: np.hypot(1, e), lambda e: e / np.hypot(1, e), lambda e: np.hypot(1, e) ** -3),
        (
            lambda e: np.log1p(e**2) / 2,
            lambda e: e / (1 + e**2),
            lambda e: (1 - e**2) / (1 + e**2) ** 2,
        ),
    ],
)
def test_a_solve_reaches_a_minimum_that_newtons_steps_alone_would_miss(value, slope, curvature):
    cost = of_acceleration(*(lambda u, f=f: f(u - 2.3) for f in (value, slope, curvature)))
    assert solved(cost, problem(following=0)) == approx(2.3, abs=1e-9)


def test_rounding_in_a_large_cost_does_not_stop_a_solve():
    drift = iter(1e6 * (1 + 1e-14 * np.arange(999)))
    cost = of_acceleration(lambda u: next(drift), lambda u: u - 0.7, np.ones_like)
    assert solved(cost, problem(following=0)) == approx(0.7)


@pytest.mark.parametrize(("step", "answer"), [(0.025, 0.7 * 1.025), (0.035, math.nan)])
def test_where_no_step_lowers_the_cost_only_a_plan_within_3_percent_counts(step, answer):
    cost = of_acceleration(lambda u: u, lambda u: u - 0.7 * (1 + step), np.ones_like)
    memory = np.array([[0.7] * STAGES + [1]]).T
    assert solved(cost, problem(following=0), memory=memory) == approx(answer, nan_ok=True)


@pytest.mark.parametrize("broken", range(3))
def test_a_cost_that_is_not_finite_fails_and_clears_the_memory(broken):
    parts = [lambda u: u**2 / 2, lambda u: u, np.ones_like]
    parts[broken], memory = lambda u: math.nan, np.ones((STAGES + 1, 1))
    assert np.isnan(solved(of_acceleration(*parts), problem(following=0), memory=memory)).all()
    assert not memory.any()


def test_a_quadratic_problem_takes_one_step_and_from_its_last_plan_none():
    cost, memory = Quadratic(), np.zeros((STAGES + 1, 1))
    for gap, calls in ((90, 2), (90.001, 3), (90.1, 5)):
        assert solved(cost, problem(gap=gap), memory=memory) == approx(cost.optimum(gap=gap)[0])
        assert cost.calls == calls


def test_a_last_plan_that_leads_nowhere_gives_way_to_a_cold_start():
    cost = of_acceleration(
        lambda u: np.where(u < -1, np.nan, (u - 0.7) ** 2 / 2), lambda u: u - 0.7, np.ones_like
    )
    memory = np.array([[-1.2] * STAGES + [1]]).T
    assert solved(cost, problem(following=0), memory=memory) == approx(0.7)


def test_cars_with_their_own_discounts_and_horizons_are_solved_as_if_alone():
    cars = problem(), problem(eta=0.6), problem(eta=0.6, horizon=3)
    alone = [solved(Quadratic(), car)[0] for car in cars]
    assert solved(Quadratic(), *cars).tolist() == alone
    assert len(set(alone)) == 3


@pytest.mark.parametrize(
    ("changes", "possible"),
    [
        ({"gap": 6.7}, True),  # braking takes 6 m, and the floor is 0.6 m
        ({"gap": 6.5}, False),
        ({"gap": 6.5, "following": 0}, True),
        ({"gap": 0.7, "relative_speed": 6}, True),
        ({"gap": 0.11, "relative_speed": 0}, True),  # below the floor
        ({"gap": 0.11, "relative_speed": -0.8}, True),  # braking takes 0.107 m
        ({"gap": 0.1, "relative_speed": -0.8}, False),
        ({"gap": 1.0, "relative_speed": -1.85}, True),  # 0.57 m, and it has the floor's 0.6
        ({"gap": 1.0, "relative_speed": -1.95}, False),
    ],
)
def test_a_solve_is_only_tried_if_the_brakes_can_avoid_the_leader(changes, possible):
    cost = Quadratic(gap=10, speed=8)
    solved(cost, problem(**{"relative_speed": -6, "max_deceleration": 3} | changes))
    assert (cost.calls > 0) == possible


def test_the_first_guess_takes_on_a_slower_leaders_speed_within_half_of_the_room():
    guess, length = first_guess(gap=9.6, relative_speed=-6), stages()[1]
    assert 6**2 / (2 * -guess[:14]) == approx(9 / 2)
    assert guess @ length == approx(-6)
    assert first_guess(gap=9.6, relative_speed=-6, max_deceleration=3).min() == -3


@pytest.mark.parametrize("relative_speed", [5, -0.3])
def test_otherwise_it_does_so_with_a_time_constant_of_two_seconds(relative_speed):
    guess = first_guess(relative_speed=relative_speed)
    assert 2 * guess == approx(relative_speed - np.cumsum(guess * stages()[1]))
    assert first_guess(relative_speed=5, max_acceleration=1.5).max() == 1.5
    assert not first_guess(relative_speed=relative_speed, following=0).any()


@pytest.mark.parametrize("following", [0, 1])
def test_only_a_following_car_pays_for_each_metre_beyond_the_floor(following):
    def price(gap):
        changes, terms = {"gap": gap, "following": following}, np.empty((10, STAGES))
        given, path = problem(**changes), predicted(np.zeros(STAGES), **changes)
        free = of_acceleration(*[np.zeros_like] * 3)
        return ilqr._price(free, given, ilqr._car(given), stages(), path, terms), terms

    start, _, weight, mean, _ = stages()
    depth = np.maximum(1.5 * (start + mean) - (5 - 0.6), 0)
    (total, terms), nearer, farther = (price(5 + shift) for shift in (0, -1e-3, 1e-3))
    assert total == approx(following * 1000 * depth**2 @ weight)
    assert terms[[1, 4]] == approx((nearer[1] - farther[1])[:2] / 2e-3)
