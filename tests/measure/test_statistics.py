import numpy as np
import pytest
from pytest import approx
from scipy import fft, stats

from sumo_rhc.measure.statistics import (
    correlated_half_width,
    fit_sine,
    half_width,
    jackknife_error,
    jackknife_half_width,
)

VALUES = np.random.default_rng(0).normal(7, 3, 40)


def student(values):
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    return (high - low) / 2


@pytest.mark.parametrize("count", [2, 5, 40])
def test_the_interval_of_a_mean_is_students(count):
    assert half_width(VALUES[:count]) == approx(student(VALUES[:count]))


def test_one_value_has_no_interval():
    assert half_width([3.0]) is None


def test_the_jackknife_of_a_mean_is_its_usual_interval():
    left_out = [np.delete(VALUES, each).mean() for each in range(40)]
    assert jackknife_error(left_out) == approx(stats.sem(VALUES))
    assert jackknife_half_width(left_out) == approx(student(VALUES))


@pytest.mark.parametrize("memory", [0.0, 0.4, 1.0])
def test_values_without_memory_have_students_interval(memory):
    assert correlated_half_width(VALUES, memory) == approx(student(VALUES))


@pytest.mark.parametrize(("memory", "cosines"), [(4.0, 10), (8.0, 5), (100.0, 2)])
def test_a_longer_memory_leaves_fewer_degrees_of_freedom(memory, cosines):
    slowest = fft.dct(VALUES, norm="ortho")[1 : cosines + 1]
    error = np.linalg.norm(slowest) / np.sqrt(cosines * 40)
    assert correlated_half_width(VALUES, memory) == approx(stats.t.ppf(0.975, cosines) * error)


def test_a_sine_is_fitted_over_part_of_a_period_at_uneven_times():
    times = np.array([3.0, 4.5, 5.0, 8.2, 11.0])
    amplitudes, phases = np.array([0.7, 3.0]), np.array([0.4, -2.0])
    values = 15 + amplitudes * np.cos(2 * np.pi * times[:, None] / 13 + phases)
    assert fit_sine(times, values, 13.0) == approx(amplitudes * np.exp(1j * phases))
