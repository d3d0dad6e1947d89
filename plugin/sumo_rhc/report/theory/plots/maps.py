"""Figures of where a law is stable."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter, zoom

from sumo_rhc.report.common.style import Plot, new_figure
from sumo_rhc.report.theory.plots.case import LABELS, TWO_PANELS, Case
from sumo_rhc.theory.limits import least_stabilising
from sumo_rhc.theory.maps import CLASSES, Axis, StabilityMap
from sumo_rhc.units import KMH

_CLASS_COLOURS = ("#b9e4d4", "#56b4e9", "#d55e00", "#f0d264", "#e8e8e8")
_SPEEDS = ("speed", "v0")


def threshold_plots(case: Case) -> Iterator[Plot]:
    """Only for a law with the paper's parameters; for any other, the maps serve."""
    law = case.controller
    if not {"c1", "c2", "eta", "td"} <= set(case.parameters):
        return
    time_gaps = np.linspace(0.5, 2.0, 11) * law.td

    def threshold(key: str, value: float) -> list[float | None]:
        laws = (law.with_parameters({key: value, "td": td}) for td in time_gaps)
        highest = 5 * law.parameters["c1"]
        return [least_stabilising(each, case.speed, "c1", highest, case.dynamics) for each in laws]

    given = threshold("c2", law.parameters["c2"])
    if all(least is None for least in given):
        return
    figure, panels = new_figure(1, 2, TWO_PANELS, sharey=True)
    variants = (("c2", "$c_2$", "1/s²", (1, 4, 8)), ("eta", r"$\eta$", "1/s", (1, 0.6, 1.4)))
    for panel, (key, symbol, unit, factors) in zip(panels, variants, strict=True):
        for factor, style in zip(factors, ("-", "--", ":"), strict=True):
            value = factor * law.parameters[key]
            least = np.array(given if factor == 1 else threshold(key, value), dtype=float)
            panel.plot(time_gaps, least, style, label=f"{symbol} = {value:.3g} {unit}")
        panel.set(xlabel=LABELS["td"], xlim=time_gaps[[0, -1]])
        panel.legend(frameon=False)
    panels[0].set(ylabel=LABELS["c1"], ylim=0)
    caption = (
        f"The least safety weight that makes the string stable at {case.speed * KMH:.4g} km/h. "
        "Below a line it is unstable. A line is missing where no weight up to five times the "
        "given one is enough."
    )
    yield Plot("stability_thresholds", caption, figure)


def default_axes(case: Case) -> tuple[Axis, Axis]:
    speeds = ("speed", 0.01 * case.controller.v0, 0.99 * case.controller.v0)
    if not case.parameters:
        return speeds, ("lag", 0.0, 1.0)
    key = "c1" if "c1" in case.parameters else case.parameters[0]
    low, high = sorted(case.controller.parameters[key] * factor for factor in (0.1, 1.6))
    return speeds, (key, low, high)


def map_plot(result: StabilityMap, name: str, case: Case) -> Plot:
    figure, (panel,) = new_figure(size=(6.2, 4.0))
    x_unit, y_unit = (KMH if key in _SPEEDS else 1.0 for key in (result.x_name, result.y_name))
    x, y = result.x * x_unit, result.y * y_unit
    # Round off the grid's steps, by less than one cell.
    members = [(result.classes == kind).astype(float) for kind in CLASSES]
    codes = np.argmax([zoom(gaussian_filter(m, 0.7), 8, order=1) for m in members], axis=0)
    palette = ListedColormap(_CLASS_COLOURS)
    look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    panel.imshow(
        codes, palette, vmin=0, vmax=len(CLASSES) - 1, extent=(x[0], x[-1], y[0], y[-1]), **look
    )
    given = {"speed": case.speed, **asdict(case.dynamics), **case.controller.parameters}
    at_given = given[result.x_name] * x_unit, given[result.y_name] * y_unit
    cross = panel.plot(*at_given, "+", color="black", label="Given values")
    labels = [LABELS.get(key, key) for key in (result.x_name, result.y_name)]
    panel.set(xlabel=labels[0], ylabel=labels[1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    patches = [
        Patch(color=_CLASS_COLOURS[c], label=CLASSES[c].capitalize()) for c in np.unique(codes)
    ]
    figure.legend(handles=patches + cross, loc="outside right center", frameon=False)
    at = "" if "speed" in (result.x_name, result.y_name) else f" at {case.speed * KMH:.4g} km/h"
    caption = f"String stability, and the class of instability{at}. A cross marks the given values."
    return Plot(name, caption, figure)
