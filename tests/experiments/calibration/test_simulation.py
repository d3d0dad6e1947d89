import numpy as np
from pytest import approx

from experiments.calibration.records import STABLE, UNSTABLE, episode, follow, pushing
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import DELAY, LAG
from sumo_rhc.experiments.calibration.simulation import Misfit, simulate

STEP = 0.1


def test_each_candidate_drives_behind_each_leader_as_it_would_alone():
    leaders = [15 + 3 * np.sin(np.arange(90) / 9), 8 + 0.05 * np.arange(60)]
    cars = [UNSTABLE, STABLE | {"s0": 4.0, "td": 1.2}, UNSTABLE | {"delay": 0.0, "k2": 0.7}]
    candidates = {key: np.array([car[key] for car in cars]) for key in UNSTABLE}
    candidates[LAG], candidates[DELAY] = candidates.pop("lag"), candidates.pop("delay")
    episodes = [episode(ahead, 4 + 1.2 * ahead[0], ahead[0], STEP) for ahead in leaders]
    found = simulate(Controller.load("linear-acc"), candidates, episodes, STEP)
    for c, car in enumerate(cars):
        for e, ahead in enumerate(leaders):
            assert found[:, : ahead.size, c, e] == approx(np.array(follow(car, ahead, STEP)))


def test_a_car_has_the_limits_of_sumos_passenger_car():
    candidates = {"push": np.array([9.0, -9.0]), LAG: np.zeros(2), DELAY: np.zeros(2)}
    found = simulate(Controller.load(pushing), candidates, [episode([15] * 11, 50, 15, STEP)], STEP)
    assert found[1, -1, :, 0] == approx([15 + 2.6, 15 - 4.5])


def misfit(gap_miss, stretch):
    """Of a car whose speed swings by `stretch` times the recorded 3 m/s. Every third is a hole."""
    swing, measured = np.tile([3.0, -3.0, 50.0], 4), np.tile([1, 1, 0], 4)
    episodes = [episode(15, 20, 15 + swing[:n], STEP, measured[:n]) for n in (12, 6)]
    gaps, speeds = np.meshgrid(gap_miss, swing)[0] + 20, 15 + np.outer(swing, stretch)
    return Misfit.of(np.array([gaps, speeds])[..., None].repeat(2, -1), episodes)


def test_the_cost_is_the_logarithm_of_each_error_and_a_penalty_on_the_gain():
    found = misfit([7.0, -0.5], [1.6, 0.25])
    assert found.errors() == approx(np.array([[7, 1.8], [0.5, 2.25]]), rel=1e-3)
    penalty = np.log([1.6, 0.25]) ** 2 / (2 * 0.09)
    assert found.costs() == approx(np.log([7 * 1.8, 0.5 * 2.25]) + penalty, abs=1e-3)


def test_a_perfect_fit_has_the_error_of_the_best_records_and_no_answer_a_huge_one():
    errors = misfit([0.0, np.nan, -1e9], [1.0] * 3).errors()
    assert errors == approx(np.array([[0.01, 0.005], [1000, 0.005], [1000, 0.005]]))


def test_least_squares_on_the_residuals_goes_down_the_slope_of_the_cost():
    found = misfit([7.0, 7.00001, 7.0], [1.6, 1.6, 1.60001])
    squares = (found.residuals(found.errors()[0]) ** 2).sum(axis=1) / (2 * 12)
    assert squares[1:] - squares[0] == approx(found.costs()[1:] - found.costs()[0], rel=1e-4)
