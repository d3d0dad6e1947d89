"""Where a network's lanes lie on the map."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sumo_rhc.measure.arrays import Array
from sumo_rhc.xmlfiles import elements


@dataclass(frozen=True)
class LaneShape:
    points: Array  # [point, x or y] of the centre line, in m
    length: float  # m, as SUMO drives it, which need not be that of the line

    def at(self, positions: Array) -> Array:
        """`[position, x or y]`. A position beyond the lane counts as its end."""
        along = np.append(0.0, np.hypot(*np.diff(self.points, axis=0).T).cumsum())
        scaled = positions * along[-1] / max(self.length, 1e-9)
        return np.column_stack([np.interp(scaled, along, axis) for axis in self.points.T])


def lane_shapes(net: Path) -> dict[str, LaneShape]:
    """By lane id."""
    return {
        lane.get("id", ""): LaneShape(
            np.array([point.split(",")[:2] for point in shape.split()], float),
            float(lane.get("length", 0)),
        )
        for lane in elements(net, "lane")
        if (shape := lane.get("shape"))
    }
