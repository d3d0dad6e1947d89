"""Intervals and paired differences, from given figures."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from experiments.study.given_runs import HALF, run_of, runs_of
from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.statistics import Interval, estimate


def test_an_interval_has_students_tabled_value():
    interval = Interval.of([1, 2, 3, 4, 5])
    margin = 2.776 * 0.5**0.5
    assert (interval.low, interval.high) == pytest.approx((3 - margin, 3 + margin), abs=5e-4)
    assert Interval.of([7]) == Interval(7, None, None, 1)


@pytest.mark.parametrize(
    ("values", "excludes"),
    [
        ([9, 10, 11], True),
        ([-9, -10, -11], True),
        ([0, 1, 2], False),
        ([0, 0], False),
        ([7], False),
    ],
)
def test_an_interval_excludes_zero_if_both_ends_have_one_sign(values, excludes):
    assert Interval.of(values).excludes_zero is excludes


@pytest.mark.filterwarnings("ignore:Precision loss")
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 999)), min_size=2, max_size=20))
def test_differences_are_those_of_a_paired_t_test(pairs):
    before, after = zip(*pairs, strict=True)
    runs = runs_of(HALF, delay=after)[::-1] + runs_of(HALF.baseline, delay=before)
    difference = estimate(runs)[0].difference
    expected = stats.ttest_rel(after, before).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(tuple(expected), abs=1e-9)


def test_a_seed_that_either_side_lacks_is_no_pair():
    runs = runs_of(HALF, delay=[11, 22, None]) + runs_of(HALF.baseline, delay=[None, 20, 30])
    found, baseline = estimate([*runs, run_of(HALF, 3, "failed", figures={"delay": 99})])
    assert (found.value.mean, found.value.left_out) == (16.5, (2, 3))
    assert (found.difference, baseline.difference) == (Interval(2, None, None, 1, (0, 2, 3)), None)


def test_a_case_is_compared_with_the_baseline_of_its_own_traffic():
    runs = []
    for cars, before, after in ((10, 3, 8), (20, 30, 23)):
        case = Case("acc", 0.5, (("controller.td", 1.5), ("ring.vehicles", cars)))
        runs += runs_of(case, delay=[after])
        runs += runs_of(Case("none", 0.0, (("ring.vehicles", cars),)), delay=[before])
    assert [each.difference.mean for each in estimate(runs)[::2]] == [5, -7]


def test_a_group_is_not_compared_with_the_baselines_other_mix_of_vehicles():
    runs = runs_of(HALF, unequipped_delay=[8])
    found, *_ = estimate(runs + runs_of(HALF.baseline, delay=[10], unequipped_delay=[10]))
    assert (found.group, found.value.mean, found.difference) == ("unequipped", 8, None)
