"""Root and peak searches that sample many points in each call, since a law is vectorised."""

from collections.abc import Callable

import numpy as np

from sumo_rhc.control.state import Array


def first_rise(function: Callable[[Array], Array], grid: Array, rounds: int = 10) -> Array:
    """For each row of `grid`, where `function` first goes from negative to not; NaN if nowhere.

    Each round narrows the bracket 64-fold, so the default reaches machine precision.
    """
    rows, fractions = np.arange(len(grid)), np.linspace(0.0, 1.0, 65)
    found = np.ones(len(grid), dtype=bool)
    for _ in range(rounds):
        negative = function(grid) < 0
        rises = negative[:, :-1] & ~negative[:, 1:]
        found &= rises.any(axis=1)
        at = rises.argmax(axis=1)
        low, high = grid[rows, at], grid[rows, at + 1]
        grid = low[:, None] + (high - low)[:, None] * fractions
        grid[:, -1] = high
    return np.where(found, high, np.nan)


def peak(function: Callable[[Array], Array], grid: Array, rounds: int = 6) -> float:
    """Where `function` is greatest: the best of `grid`, narrowed 8-fold in each further round."""
    for _ in range(rounds):
        at = int(np.nanargmax(function(grid)))
        best = float(grid[at])
        grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], 17)
    return best


def boundary(holds: Callable[[float], bool], inside: float, outside: float, rounds: int) -> float:
    """The last value, going from `inside` to `outside`, at which `holds` is true."""
    for _ in range(rounds):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside
