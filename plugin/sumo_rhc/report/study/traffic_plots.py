"""A study's traffic side by side, and the theory's capacity."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.expectation import Expectation
from sumo_rhc.measure.fields import Field
from sumo_rhc.report.common.style import COLOURS, new_figure
from sumo_rhc.report.study.curves import RATE, Series, finish, look, new_panels, plain
from sumo_rhc.report.waves.field_plots import density_and_flow, draw_field
from sumo_rhc.units import PER_HOUR, PER_KM

_MAX_RATES = 6  # columns of space-time diagrams
_BASELINE = "0.6"


def capacity_figure(expected: Mapping[str, Expectation]) -> Figure:
    """The theory's capacity of a lane against penetration rate."""
    figure, (axes,) = new_figure(size=(6.5, 4.4))
    others = {}
    for index, each in enumerate(expected.values()):
        rates, flows = np.array(list(each.capacities)), np.array(list(each.capacities.values()))
        # Laws that share an equilibrium coincide, so each marks other points.
        every = (index, len(expected)) if len(rates) > 1 else None
        axes.plot(100 * rates, PER_HOUR * flows, markevery=every, **look(index))
        if each.critical_share is not None:
            axes.axvline(100 * each.critical_share, color=COLOURS[index], linestyle=":")
            others["critical share"] = Line2D([], [], color="0.3", linestyle=":")
    axes.set(xlabel=RATE, ylabel="capacity (veh/h per lane)", xlim=(-3, 103))
    finish(figure, "Capacity among IDM drivers, in theory", list(expected), others)
    return figure


def pictured(series: Series) -> dict[str, list[Case]]:
    """As many rates of each series as fit side by side, the lowest and the highest among them."""
    return {
        name: [
            line[at]
            for at in np.unique(np.linspace(0, len(line) - 1, _MAX_RATES).round().astype(int))
        ]
        for name, line in series.items()
    }


def space_time_figure(title: str, series: Series, fields: Mapping[Case, Field]) -> Figure:
    """A row per series and a column per rate, on one colour scale."""
    rows, columns = len(series), max(map(len, series.values()))
    size = (max(2.3 * columns, 4.0) + 1.2, 2.0 * rows + 0.9)
    figure, panels = new_figure(rows, columns, size, sharex=True, sharey=True)
    top = max(np.nanmax(field.speed, initial=1.0) for field in fields.values())
    cases = [case for line in series.values() for case in line]
    for axes, case in zip(panels, cases, strict=True):
        axes.set_title(plain(str(case)), fontsize="small", wrap=True)
        if case in fields:
            mesh = draw_field(axes, fields[case], top)
        else:
            axes.text(0.5, 0.5, "no record", ha="center", transform=axes.transAxes)
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label="speed (km/h)", aspect=15 * rows)
    finish(figure, title, [], {})
    return figure


def fundamental_figure(
    title: str, series: Series, fields: Mapping[Case, Field], expected: Mapping[str, Expectation]
) -> Figure:
    """A panel per series: its highest rate over its baseline, and the law's own equilibrium."""
    figure, panels = new_panels(len(series), sharex=True, sharey=True)
    keys = {}
    for index, (axes, (name, line)) in enumerate(zip(panels, series.items(), strict=True)):
        for case in dict.fromkeys((line[0], line[-1])):
            if case in fields:
                colour = COLOURS[index] if case.penetration else _BASELINE
                points = density_and_flow(fields[case])
                axes.scatter(*points, s=5, color=colour, alpha=0.5, linewidths=0, rasterized=True)
                dot = Line2D([], [], color=colour, marker=".", linestyle="")
                keys[str(case) if case.penetration else "baseline"] = dot
        if name in expected and (diagram := expected[name].diagram):
            flows = PER_KM * diagram.density, PER_HOUR * diagram.flow
            (keys["equilibrium at 100%"],) = axes.plot(*flows, "k", linewidth=0.8)
        axes.set_title(plain(str(line[-1])), fontsize="medium")
        axes.set(xlabel="density (veh/km per lane)", ylabel="flow (veh/h per lane)")
    panels[0].set(xlim=(0, None), ylim=(0, None))
    finish(figure, title, [], keys)
    return figure
