"""The cars on the network, as a film that plays in any browser."""

import io
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from PIL import Image, ImageDraw

from sumo_rhc.measure.road.places import LaneShape, positions_on_map
from sumo_rhc.report.common.network_plots import draw_roads, extent_of, flatness
from sumo_rhc.report.common.style import SPEED_COLOURS, Film, new_figure
from sumo_rhc.units import KMH

_MOST_FRAMES = 400
_FRAME = 100  # ms
_STRAIGHT = 8.0  # a map's width over its height, from which on it is stretched to show the lanes
_SHADES = 24
_RADIUS = 3  # pixels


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
