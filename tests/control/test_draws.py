from functools import cache

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import kstest, pearsonr, truncnorm

from sumo_rhc.control.draws import Choice, Normal, Uniform, equipment_draw, pick


@cache
def draws(seed):
    return np.array([equipment_draw(seed, f"flow.{number}") for number in range(20_000)])


@given(st.integers(0, 2**31 - 1), st.text(st.characters()))
def test_any_id_is_equipped_at_100_percent_and_none_at_0(seed, name):
    assert 0 <= equipment_draw(seed, name) < 1
    assert equipment_draw(seed, name) == equipment_draw(seed, name)


def test_draws_are_uniform_so_small_shares_are_met():
    assert kstest(draws(1), "uniform").pvalue > 0.001
    assert abs(np.count_nonzero(draws(1) < 0.005) - 100) < 4 * 10  # four standard deviations


def test_neighbours_and_seeds_are_independent():
    assert pearsonr(draws(1)[1:], draws(1)[:-1]).pvalue > 0.001
    assert pearsonr(draws(1), draws(2)).pvalue > 0.001


def test_seed_and_id_do_not_run_together():
    assert equipment_draw(1, "23") != equipment_draw(12, "3")


def test_a_choice_gives_each_value_its_weight_of_the_interval():
    choice = Choice((7, 3, 9, 5), (0.2, 0.5, 0.0, 0.3))
    assert [choice.quantile(x) for x in (0, 0.19, 0.21, 0.69, 0.71, 0.999)] == [7, 7, 3, 3, 5, 5]
    assert choice.limits == (3, 9)
    assert [pick((3, 1, 4), share) for share in (0.37, 0.38, 0.49, 0.51)] == [0, 1, 1, 2]


def test_a_uniform_draw_spans_its_limits():
    assert [Uniform((3, 8)).quantile(share) for share in (0, 0.3, 1)] == approx([3, 4.5, 8])


@given(st.floats(0, 1))
def test_a_normal_draw_is_the_truncated_normal(share):
    found = Normal(1.4, 0.3, (1.1, 2.0)).quantile(share)
    assert found == approx(truncnorm.ppf(share, -1, 2, 1.4, 0.3))
    assert 1.1 <= found <= 2.0


def test_a_normal_draw_has_a_value_even_where_its_tails_are_lost_in_rounding():
    wide = Normal(5, 0.01, (1, 9))
    assert 1 <= wide.quantile(0) < 4.95 and 5.05 < wide.quantile(1) <= 9
