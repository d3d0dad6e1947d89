"""Smoothing, growing and separating regions of a grid."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sumo_rhc.measure.arrays import Array, Mask


def box_sum(grid: Array | Mask, reach: tuple[int, int]) -> Array:
    """The sum over the cells within `reach` rows and columns of each cell."""
    total = np.asarray(grid, dtype=float)
    for axis, cells in enumerate(reach):
        running = np.insert(total.cumsum(axis), 0, 0.0, axis)
        at, size = np.arange(total.shape[axis]), total.shape[axis]
        upper, lower = np.minimum(at + cells + 1, size), np.maximum(at - cells, 0)
        total = running.take(upper, axis) - running.take(lower, axis)
    return total


def grown(region: Mask, reach: tuple[int, int]) -> Mask:
    return box_sum(region, reach) > 0.5


def shrunk(region: Mask, reach: tuple[int, int]) -> Mask:
    """The region less its rim. The border of the grid is no rim."""
    return ~grown(~region, reach)


def connected_parts(region: Mask, margin: int) -> Iterator[tuple[slice, Mask]]:
    """Each part whose cells share a side: its rows, with a `margin`, and its cells in those."""
    starts = region & ~np.pad(region, ((0, 0), (1, 0)))[:, :-1]
    runs = np.where(region, starts.cumsum().reshape(region.shape), 0)  # numbered along the rows
    parent = list(range(runs.max(initial=0) + 1))

    def root(run: int) -> int:
        while parent[run] != run:
            parent[run] = parent[parent[run]]
            run = parent[run]
        return run

    for above, below in pairwise(runs):
        touching = (above > 0) & (below > 0)
        for upper, lower in set(zip(above[touching], below[touching], strict=True)):
            parent[root(lower)] = root(upper)
    labels = np.array([root(run) for run in range(len(parent))])[runs]
    row_of_cell, label_of_cell = np.nonzero(region)[0], labels[region]
    for label in np.unique(label_of_cell):
        own = row_of_cell[label_of_cell == label]
        rows = slice(max(own[0] - margin, 0), own[-1] + margin + 1)
        yield rows, labels[rows] == label
