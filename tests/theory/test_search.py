import numpy as np
from pytest import approx

from sumo_rhc.theory.search import boundary, first_rise, peak


def test_the_first_rise_of_each_row_is_found_to_rounding():
    grid = np.array([np.linspace(*ends, 30) for ends in ((1, 20), (8, 20), (1, 6))])
    expected = [2 * np.pi, 4 * np.pi, np.nan]
    assert first_rise(np.sin, grid) == approx(expected, rel=1e-15, nan_ok=True)


def test_each_further_round_narrows_a_rise_64_fold():
    assert first_rise(np.sin, np.arange(1.0, 9)[None], rounds=2) == np.ceil(2 * np.pi * 64) / 64


def test_a_peak_is_found_on_either_side_of_the_best_sample_and_at_the_ends():
    for top in (-3.0, 0.02, 4.3, 4.7, 9.98, 13.0):
        found = peak(lambda x, top=top: -abs(x - top), np.arange(11.0))
        assert found == approx(np.clip(top, 0, 10), abs=8.0**-5)


def test_a_boundary_is_approached_from_inside():
    assert 0 < 3.3 - boundary(lambda x: x < 3.3, 1, 9, rounds=13) < 1e-3
    assert 0 < boundary(lambda x: x > 3.3, 9, 1, rounds=13) - 3.3 < 1e-3
