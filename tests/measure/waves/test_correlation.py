import numpy as np
import pytest
from pytest import approx

from sumo_rhc.measure.waves.correlation import (
    Coherence,
    Correlator,
    first_return,
    peaks,
    spectral_period,
    summit,
)

A, B = np.random.default_rng(0).normal(size=(2, 33, 6))
PLACES = 25.0 * np.arange(6)


def overlap(a, b, rows, columns):
    """The cells of `a`, and those of `b` that lie so many rows and columns on."""
    start, end = max(-rows, 0), len(a) - max(rows, 0)
    return a[start:end, :-columns], b[start + rows : end + rows, columns:]


def test_a_table_holds_the_sums_of_products_at_every_delay():
    correlator, rows = Correlator(33, 5.0, PLACES), np.arange(-32, 33)
    smooth = np.pad(A[1:], ((0, 1), (0, 0))) + np.pad(
        A[1:], ((1, 0), (0, 0))
    )  # no period of 2 rows
    table = correlator.table(correlator.spectrum(smooth), correlator.spectrum(B))
    sums = [[np.vdot(*overlap(smooth, B, row, lag)) for row in rows] for lag in (1, 2, 3)]
    assert correlator.read(table, np.tile(5.0 * rows, (3, 1))) == approx(np.array(sums))
    beyond = 5.0 * np.tile([-300, -96, -70, 70, 96, 300], (3, 1))
    assert correlator.read(table, beyond) == approx(0)
    assert correlator.distances == approx([25, 50, 75])
    assert correlator.weights == approx(np.array([5, 4, 3]) / 12)


def test_a_table_is_read_between_its_entries_by_a_cubic():
    cubic = np.polynomial.Polynomial([3, -0.7, 0.2, 0.05])
    table = cubic(np.fft.fftfreq(64, 1 / 64) * 5 / 4)[None]  # four entries to a cell of 5 s
    delays = np.array([[-30.3, -0.4, 0.0, 7.7, 33.1]])
    assert Correlator(8, 5.0, PLACES[:2]).read(table, delays) == approx(cubic(delays))


def test_distances_reach_a_kilometre_and_are_dense_when_short():
    distances = Correlator(16, 5.0, 10.0 * np.arange(400)).distances
    assert distances[[0, 3, -1]] == approx([40, 260, 1000])  # as the power 1.5, rounded up
    assert Correlator(16, 5.0, 3000.0 * np.arange(4)).distances == approx([3000])


@pytest.mark.parametrize(
    ("gaps", "distances", "weights"),
    [
        ([600, 620, 610], [610], [1]),
        ([600, 640, 604], [602, 640], [2 / 3, 1 / 3]),
        ([670, 700, 670], [680], [1]),
        ([670, 705, 670], [670, 705], [2 / 3, 1 / 3]),
    ],
)
def test_detectors_whose_distances_differ_by_a_twentieth_are_kept_apart(gaps, distances, weights):
    correlator = Correlator(16, 5.0, 1000 + np.cumsum([0.0, *gaps]))
    assert correlator.distances == approx(distances)
    assert correlator.weights == approx(weights)


def test_coherence_is_the_mean_correlation_of_the_known_cells():
    known = (abs(B) < 1.5).astype(float)
    pattern = known * (A + 3) * np.arange(1, 7)
    expected = []
    for lag in (1, 2, 3):
        both = np.multiply(*overlap(known, known, -2 * lag, lag))
        near, far = (both * each for each in overlap(pattern, pattern, -2 * lag, lag))
        expected.append(np.vdot(near, far) / np.linalg.norm(near) / np.linalg.norm(far))
    coherence = Coherence.of(Correlator(33, 5.0, PLACES), pattern, known)
    assert coherence.along(-0.4) == approx(np.average(expected, weights=[5, 4, 3]), abs=2e-3)


def test_an_overlap_of_less_than_a_fifth_counts_in_proportion():
    ones = np.ones((100, 2))
    coherence = Coherence.of(Correlator(100, 5.0, PLACES[:2]), 3 * ones, ones)
    assert coherence.at(5.0 * np.array([[0, 75, 90, 95]])) == approx([1, 1, 0.5, 0.25])


def test_a_sine_is_like_itself_as_the_cosine_of_the_further_delay():
    pattern = np.sin(2 * np.pi * (5.0 * np.arange(400)[:, None] + PLACES / 5) / 70)
    coherence = Coherence.of(Correlator(400, 5.0, PLACES), pattern, np.ones(pattern.shape))
    delays, likeness = coherence.likeness(-0.2)
    assert delays[[1, -1]] == approx([1.25, 0.6 * 2000 - 1.25])
    assert likeness == approx(2 * np.cos(2 * np.pi * delays / 70), abs=0.02)
    missed = np.average(np.cos(2 * np.pi * 0.1 * PLACES[1:4] / 70), weights=[5, 4, 3])
    assert coherence.likeness(-0.1)[1] == approx(missed * likeness, abs=0.02)


DELAYS = np.arange(0, 600, 0.5)


def humps(heights, floor=-0.2):
    """A likeness of 0.8 at no delay, and of these heights at these delays."""
    return floor + sum(
        (height - floor) * np.exp(-(((DELAYS - at) / 4) ** 2))
        for at, height in ({0: 0.8} | heights).items()
    )


@pytest.mark.parametrize(
    ("heights", "period"),
    [
        ({100.2: 0.21, 300: 0.05}, 100.2),  # over a quarter of the likeness at no delay
        ({100: 0.19}, np.nan),
        ({}, np.nan),
        ({100: 0.31, 200: 0.5}, 100),  # with 60% of the best
        ({100: 0.29, 200: 0.5}, 200),
        ({100: 0.4, 138: 0.5}, 138),  # one return, split in two
        ({100: 0.4, 142: 0.5}, 100),
    ],
)
def test_the_period_is_the_first_clear_return(heights, period):
    assert first_return(DELAYS, humps(heights)) == approx(period, abs=0.01, nan_ok=True)


def test_a_pattern_that_was_never_unlike_itself_has_not_returned():
    assert np.isnan(first_return(DELAYS, humps({100: 0.7}, floor=0.1)))


@pytest.mark.parametrize(
    ("other", "power", "period"),
    [(150, 4.8, 47), (150, 5.2, 150), (23.5, 19, 47), (23.5, 21, 23.5)],
)
def test_an_oscillation_needs_a_fifth_of_the_power_and_harmonics_count_less(other, power, period):
    delays = np.arange(0, 3000, 2.5)
    curve = 0.1 * (np.cos(2 * np.pi * delays / 47) + power * np.cos(2 * np.pi * delays / other))
    assert spectral_period(delays, curve, 47.0) == approx(period, rel=1e-4)


def test_of_two_strong_oscillations_the_nearer_one_is_taken():
    delays = np.arange(0, 3000, 2.5)
    curve = np.cos(2 * np.pi * delays / 47) + np.cos(2 * np.pi * delays / 60)
    assert [spectral_period(delays, curve, each) for each in (50, 56)] == approx([47, 60], rel=1e-3)


def test_a_likeness_that_only_fades_has_no_oscillation():
    assert np.isnan(spectral_period(DELAYS, np.exp(-DELAYS / 5), 50.0))


def test_the_summit_of_a_parabola_is_exact_and_any_other_point_stays():
    x = 3 + 0.7 * np.arange(5)
    hill = 9 - 5 * (x - 4.6) ** 2
    assert [summit(x, hill, at) for at in range(5)] == approx([3, 4.6, 4.6, 4.6, 5.8])
    assert summit(x, -hill, 2) == x[2]


def test_a_plateau_is_one_peak_and_an_end_is_none():
    assert peaks(np.array([5, 1, 3, 3, 2, 4, 0, 6])).tolist() == [2, 5]
