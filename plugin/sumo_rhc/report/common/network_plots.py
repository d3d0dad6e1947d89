"""The network: a map coloured by what happened on it, and a film of its cars."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from PIL import Image, ImageDraw

from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.road.places import PIECE, LaneShape, Pieces, positions_on_map
from sumo_rhc.report.common.style import SPEED_COLOURS, Film, Plot, new_figure
from sumo_rhc.units import KMH

_WIDE = 2.0  # a map's width over its height, from which on panels stand below each other
_MOST_FRAMES = 400
_FRAME = 100  # ms
_STRAIGHT = 8.0  # a map's width over its height, from which on it is stretched to show the lanes
_SHADES = 24
_RADIUS = 3  # pixels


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


def film_of(rows: pl.LazyFrame, shapes: Mapping[str, LaneShape]) -> Film | None:
    times = rows.select(pl.col("time").unique().sort()).collect(engine="streaming")["time"]
    times = times.gather_every(max(math.ceil(len(times) / _MOST_FRAMES), 1))
    columns = "time", "lane", "position", "speed", "equipped"
    cars = rows.select(columns).filter(pl.col("time").is_in(times.to_list())).collect()
    if len(times) < 2 or (cars := positions_on_map(cars, shapes)).is_empty():
        return None
    top = max(KMH * cars["speed"].to_numpy().max(), 1.0)
    background, axes = _background(shapes, cars.select("x", "y").to_numpy(), top)
    shades = colormaps[SPEED_COLOURS](np.linspace(0, 1, _SHADES), bytes=True)[:, :3]
    palette = background.quantize(128)  # one for all frames, so that only the cars are stored anew
    frames = []
    for (time,), now in cars.sort("time", "equipped").group_by("time", maintain_order=True):
        draw = ImageDraw.Draw(frame := background.copy())
        pixels = axes.transData.transform(now.select("x", "y").to_numpy())
        colours = shades[np.rint(KMH * now["speed"].to_numpy() / top * (_SHADES - 1)).astype(int)]
        for (x, y), colour, equipped in zip(pixels, colours.tolist(), now["equipped"], strict=True):
            y, radius = frame.height - y, _RADIUS + equipped
            box = x - radius, y - radius, x + radius, y + radius
            draw.ellipse(box, tuple(colour), "black" if equipped else None, width=2)
        draw.text((10, 6), f"{time:,.0f} s", "black", font_size=16)
        frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
    film = io.BytesIO()
    frames[0].save(film, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME, loop=0)
    caption = (
        f"The vehicles every {times[1] - times[0]:g} s, coloured by speed. "
        "Equipped cars have a black ring."
    )
    return Film(caption, film.getvalue())


def _background(
    shapes: Mapping[str, LaneShape], points: Any, top: float
) -> tuple[Image.Image, Any]:
    ratio = flatness(view := extent_of(points))
    figure, (axes,) = new_figure(size=(9.0, float(np.clip(7.5 / ratio + 1, 3.0, 8.0))))
    draw_roads(axes, shapes, view)
    if ratio > _STRAIGHT:
        axes.set_aspect("auto")
    axes.set_title(" ")  # room for the clock
    figure.colorbar(ScalarMappable(Normalize(0, top), SPEED_COLOURS), ax=axes, label="speed (km/h)")
    (canvas := FigureCanvasAgg(figure)).draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    return Image.fromarray(pixels).convert("RGB"), axes
