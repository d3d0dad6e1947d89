import numpy as np
import pytest
from pytest import approx

from experiments.calibration.records import UNSTABLE, episode, follow, pushing
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import DELAY, LAG
from sumo_rhc.experiments.calibration.fitting import FitProblem, Minimum
from sumo_rhc.experiments.calibration.unknowns import Unknown

STEP = 0.2
PERFECT = {LAG: 0.0, DELAY: 0.0}


def problem(law, unknowns, episodes, fixed=PERFECT, step=STEP):
    return FitProblem(Controller.load(law), unknowns, fixed, episodes, step, lambda: None)


def parabola(push, seconds=12, step=STEP):
    t = np.arange(0, seconds, step)
    return episode(15, 90 - push * t**2 / 2, 15 + push * t, step)


def test_a_perfect_record_gives_the_interval_of_the_finest_measurement():
    record = parabola(0.3)
    found = problem(pushing, [Unknown("push", -1, 3, 0)], [record]).refine(np.array([0.5]))
    t = record.times
    # The gain's term counts for every instant, and ln(push) / 0.3 has the slope 1 / 0.09.
    information = np.sum((t**2 / 2 / 0.01) ** 2 + (t / 0.005) ** 2 + 1 / 0.09**2)
    assert 4 * found.fractions - 1 == approx([0.3], abs=1e-6)
    assert 4 * found.half_widths == approx([2 / np.sqrt(information)], rel=1e-3)


@pytest.mark.parametrize(("push", "end"), [(0.1, 0), (0.9, 1)])
def test_a_minimum_beyond_the_range_ends_at_its_edge_and_not_past_it(push, end):
    tried = set()

    def watching(state, push=0.1):
        tried.update(np.ravel(push) if state.step > 0.1 else ())  # not the law's own trials
        return push

    within = problem(watching, [Unknown("push", 0.25, 0.5, 0.3)], [parabola(push)])
    assert within.refine(within.search()).fractions == approx([end], abs=1e-5)
    assert min(tried) >= 0.25 and max(tried) <= 0.5 + 1e-12


def test_the_weights_of_gap_and_speed_are_renewed_until_the_cost_is_least():
    gaps, speeds = parabola(0.3), parabola(0.35)
    record = episode(15, gaps.gap, speeds.speed, STEP)
    found = problem(pushing, [Unknown("push", -1, 3, 0)], [record]).refine(np.array([0.2875]))
    # A sum of logarithms is least where one of the two errors vanishes.
    assert min(abs(4 * found.fractions[0] - 1 - np.array([0.3, 0.35]))) < 5e-4


def test_an_unknown_with_no_effect_has_a_huge_interval_and_leaves_the_other_alone():
    def idle(state, push=0.1, unused=1.0):
        return push

    unknowns = [Unknown("push", -1, 3, 0), Unknown("unused", 0, 2, 1)]
    found = problem(idle, unknowns, [parabola(0.3)]).refine(np.array([0.4, 0.5]))
    assert found.half_widths[0] < 1e-4 and found.half_widths[1] > 200


def test_the_search_comes_near_the_minimum_anywhere_in_the_ranges():
    ahead = 15 + 3 * np.sin(np.arange(0, 20, 0.1) / 2)
    car = UNSTABLE | {"lag": 1e-9, "delay": 0.0}
    record = episode(ahead, *follow(car, ahead, 0.1), 0.1)
    unknowns = [Unknown("td", 0.0, 1.5, 1), Unknown("k2", 0.1, 10, 1)]
    fixed = PERFECT | {"k1": 0.08, "s0": 4.0}
    found = problem("linear-acc", unknowns, [record], fixed, 0.1).search()
    assert found == approx([0.8, np.log10(3) / 2], abs=0.04)


def test_the_search_takes_long_steps_through_a_dozen_windows_of_a_minute():
    seen = set()

    def watching(state, push=0.1):
        seen.add((state.step, *np.unique(state.gap[state.speed == 15])))
        return 0.0 * push + 1

    record = episode(15, 50 + np.arange(7500) / 300, 15, STEP)  # a metre a minute
    windows = problem(watching, [Unknown("push", -1, 1, 0)], [record]).in_windows()
    assert [len(window) for window in windows.episodes] == [300] * 25
    windows.search()
    assert (0.4, *range(50, 75, 3)) in seen


def test_moving_one_unknown_moves_the_others_along_their_regression_lines():
    deviations = np.array([0.5, 0.2, 0.1])
    correlations = np.array([[1, 0.6, 0], [0.6, 1, -0.5], [0, -0.5, 1]])
    covariance = np.diag(deviations) @ correlations @ np.diag(deviations)
    minimum = Minimum(np.array([0.3, 0.4, 0.7]), deviations, covariance)
    assert minimum.correlations == approx(correlations)
    assert minimum.others_given(1, 0.6) == approx([0.3 + 0.6 * 0.5, 0.7 - 0.5 * 0.1])
