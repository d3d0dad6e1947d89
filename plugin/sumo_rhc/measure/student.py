"""Student's confidence interval of a mean."""

from collections.abc import Sequence
from functools import cache
from math import fsum, sqrt

CONFIDENCE = 0.95


def half_width(values: Sequence[float]) -> float | None:
    """None for a single value."""
    if (count := len(values)) < 2:
        return None
    mean = fsum(values) / count
    variance = fsum((value - mean) ** 2 for value in values) / (count - 1)
    return _quantile(count - 1) * sqrt(variance / count)


@cache
def _quantile(degrees_of_freedom: int) -> float:
    from scipy.special import stdtrit  # slow to import, and most runs never need it

    return float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
