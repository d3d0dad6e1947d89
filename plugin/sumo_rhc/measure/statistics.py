"""Confidence intervals, the jackknife, and the fit of a sine."""

from collections.abc import Sequence
from functools import cache
from math import fsum, sqrt

import numpy as np
from numpy.typing import ArrayLike

from sumo_rhc.measure.arrays import Array, ComplexArray

CONFIDENCE = 0.95


def half_width(values: Sequence[float]) -> float | None:
    """None for a single value."""
    if (count := len(values)) < 2:
        return None
    mean = fsum(values) / count
    variance = fsum((value - mean) ** 2 for value in values) / (count - 1)
    return _quantile(count - 1) * sqrt(variance / count)


def correlated_half_width(series: Array, memory: float) -> float:
    """For three values or more, of which those less than `memory` places apart are correlated.

    The slowest cosines of the series scatter as its mean does, and are nearly independent.
    """
    count = len(series)
    orders = np.arange(1, np.clip(round(count / max(memory, 1.0)), 2, count - 1) + 1)
    cosines = np.cos(np.pi * np.outer(orders, np.arange(count) + 0.5) / count)
    return _quantile(len(orders)) * sqrt(2 * np.mean((cosines @ series) ** 2)) / count


def jackknife_error(left_out: ArrayLike) -> float:
    """The standard error of an estimate, from its values with each block of the data left out."""
    return float(np.sqrt(np.size(left_out) - 1) * np.std(np.asarray(left_out)))


def jackknife_half_width(left_out: ArrayLike) -> float:
    """Of that estimate's interval, from two blocks or more."""
    return _quantile(np.size(left_out) - 1) * jackknife_error(left_out)


def fit_sine(times: Array, values: Array, period: float) -> ComplexArray:
    """For each column of `values`, the a with which a constant + Re(a exp(iΩt)) fits it best."""
    angles = 2 * np.pi * times / period
    shapes = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(times))])
    real, imaginary, _ = np.linalg.lstsq(shapes, values)[0]
    return np.asarray(real + 1j * imaginary)


@cache
def _quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit  # slow to import, and most runs never need it

    return float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
