import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import kstest, pearsonr

from sumo_rhc.control.draws import equipment_draw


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
