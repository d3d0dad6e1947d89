"""The network, coloured by what happened on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.road.places import PIECE, LaneShape, Pieces
from sumo_rhc.report.common.style import SPEED_COLOURS, Plot, new_figure
from sumo_rhc.units import KMH

_WIDE = 2.0  # a map's width over its height, from which on panels stand below each other


def draw_roads(axes: Any, shapes: Mapping[str, LaneShape], view: Array) -> None:
    """In grey. `view` has the lowest and the highest x and y to show."""
    lines = [shape.points for shape in shapes.values()]
    axes.add_collection(LineCollection(lines, colors="0.75", linewidths=0.7, rasterized=True))
    axes.dataLim.set_points(view)
    axes.margins(0.03)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="x (m)", ylabel="y (m)")


def extent_of(points: Array) -> Array:
    """A view of them, for `draw_roads`."""
    return np.array([points.min(axis=0) - 10, points.max(axis=0) + 10])


def flatness(view: Array) -> float:
    width, height = view[1] - view[0]
    return float(width / height)


def network_plot(pieces: Pieces, shapes: Mapping[str, LaneShape]) -> Plot:
    panels = [("mean speed", "km/h", KMH * pieces.speed, SPEED_COLOURS)]
    caption = f"The network in pieces of {PIECE:g} m, after the warm-up."
    if np.isfinite(pieces.handed_over).any():
        panels += [
            ("law overridden", "% of time", 100 * pieces.overridden, "Oranges"),
            ("handed over or off", "% of time", 100 * pieces.handed_over, "Purples"),
        ]
        caption += " The shares are of the equipped cars' time in each piece; in grey, none."
    view = extent_of(np.concatenate(pieces.lines))
    if (ratio := flatness(view)) > _WIDE:
        figure, axes = new_figure(len(panels), 1, (8.5, len(panels) * (6.5 / ratio + 1.2) + 0.6))
    else:
        size = 3.2 * max(len(panels), 2) + 0.6, min(3.0 / ratio + 1.9, 7.0)
        figure, axes = new_figure(1, len(panels), size)
    for panel, (name, unit, values, colours) in zip(axes, panels, strict=True):
        top = max(np.nanmax(values, initial=0.0), 5.0)
        shown = np.flatnonzero(values > 0 if unit != "km/h" else np.isfinite(values))
        shown = shown if unit == "km/h" else shown[values[shown].argsort()]  # the worst on top
        lines = LineCollection([pieces.lines[at] for at in shown], linewidths=3.5, zorder=3)
        lines.set(array=values[shown], cmap=colours, clim=(0, top), rasterized=True)
        panel.add_collection(lines)
        draw_roads(panel, shapes, view)
        panel.set_title(name, fontsize="medium")
        side = {"location": "right", "aspect": 8} if ratio > _WIDE else {"location": "bottom"}
        figure.colorbar(lines, ax=panel, label=unit, **side)
    return Plot("network", caption, figure)
