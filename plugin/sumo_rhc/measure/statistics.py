"""Student's confidence interval of a mean."""

from collections.abc import Sequence
from functools import cache
from math import fsum, sqrt

import numpy as np

from sumo_rhc.measure.arrays import Array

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


@cache
def _quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit  # slow to import, and most runs never need it

    return float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
