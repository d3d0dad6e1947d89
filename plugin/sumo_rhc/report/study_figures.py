"""A study's figures: results against penetration rate, and traffic side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.expectation import Expectation
from sumo_rhc.experiments.study.outcome import LABELS
from sumo_rhc.experiments.study.statistics import Estimate, Interval
from sumo_rhc.measure.fields import Field
from sumo_rhc.report.field_figures import density_and_flow, draw_field
from sumo_rhc.report.style import COLOURS, new_figure
from sumo_rhc.units import PER_HOUR, PER_KM

MAX_SERIES = len(COLOURS)
_MARKERS = "osD^vPX"
_MAX_RATES = 6  # columns of space-time diagrams
_DODGE = 0.8  # percentage points between the series, so that error bars do not hide each other
_STYLES: dict[str, dict[str, str]] = {
    "all": {},
    "equipped": {},
    "unequipped": {"linestyle": "--", "markerfacecolor": "white"},
}

Series = Mapping[str, Sequence[Case]]  # by name: its baseline first, then rising rates


@dataclass(frozen=True)
class Curves:
    """Estimates, drawn against penetration rate with a line for each series."""

    series: Series
    estimates: Sequence[Estimate]

    @cached_property
    def _found(self) -> dict[tuple[Case, str, str], Estimate]:
        return {(each.case, each.group, each.figure): each for each in self.estimates}

    def grid(
        self, figures: Sequence[str], groups: Sequence[str] = ("all",), differences: bool = False
    ) -> Figure | None:
        """A panel for each of `figures` that some run has; None if there is none."""
        cases = [case for line in self.series.values() for case in line]
        known = [
            name
            for name in figures
            if any(self._interval(c, name, g, differences) for c, g in product(cases, groups))
        ]
        if not known:
            return None
        figure, panels = _panels(len(known))
        for axes, name in zip(panels, known, strict=True):
            for (index, line), group in product(enumerate(self.series.values()), groups):
                points = {c.penetration: self._interval(c, name, group, differences) for c in line}
                self._draw(axes, index, points, LABELS[name].factor, group)
            title = LABELS[name].heading
            axes.set(xlabel="equipped (%)")
            axes.set_title(f"change in {title}" if differences else title, fontsize="medium")
            axes.ticklabel_format(axis="y", useOffset=False)
            if differences:
                axes.axhline(0, color="0.5", linewidth=0.8)
        _legend(figure, list(self.series))
        return figure

    def _interval(self, case: Case, figure: str, group: str, difference: bool) -> Interval | None:
        if (found := self._found.get((case, group, figure))) is None:
            return None
        return found.difference if difference else found.value

    def _draw(
        self, axes: Any, index: int, points: dict[float, Interval | None], factor: float, group: str
    ) -> None:
        # A missing value breaks the line: joining across it would invent a result.
        values = [(p.mean, p.high) if p else (None, None) for p in points.values()]
        means, highs = factor * np.array(values, dtype=float).T
        shift = _DODGE * (index - (len(self.series) - 1) / 2)
        rates = [100 * rate + shift if rate else 0.0 for rate in points]
        axes.errorbar(rates, means, highs - means, capsize=2, **_look(index), **_STYLES[group])


def capacity_figure(expected: Mapping[str, Expectation]) -> Figure:
    """The theory's capacity of a lane against penetration rate."""
    figure, (axes,) = new_figure(size=(6.0, 4.0))
    for index, each in enumerate(expected.values()):
        rates, flows = np.array(list(each.capacities)), np.array(list(each.capacities.values()))
        # Laws that share an equilibrium coincide, so each marks other points.
        every = (index, len(expected)) if len(rates) > 1 else None
        axes.plot(100 * rates, PER_HOUR * flows, markevery=every, **_look(index))
        if each.critical_share is not None:
            axes.axvline(100 * each.critical_share, color=COLOURS[index], linestyle=":")
    axes.set(xlabel="equipped (%)", ylabel="capacity (veh/h a lane)", xlim=(-3, 103))
    _legend(figure, list(expected))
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


def space_time_figure(series: Series, fields: Mapping[Case, Field]) -> Figure:
    """A row a series and a column a rate, on one colour scale."""
    rows, columns = len(series), max(map(len, series.values()))
    size = (max(2.3 * columns, 4.0) + 1.2, 2.0 * rows + 0.6)
    figure, panels = new_figure(rows, columns, size, sharex=True, sharey=True)
    top = max(np.nanmax(field.speed, initial=1.0) for field in fields.values())
    cases = [case for line in series.values() for case in line]
    for axes, case in zip(panels, cases, strict=True):
        axes.set_title(_plain(str(case)), fontsize="small", wrap=True)
        if case in fields:
            mesh = draw_field(axes, fields[case], top)
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label="speed (km/h)", aspect=15 * rows)
    return figure


def fundamental_figure(
    series: Series, fields: Mapping[Case, Field], expected: Mapping[str, Expectation]
) -> Figure:
    """A panel a series: its highest rate over its baseline, and the law's own equilibrium."""
    figure, panels = _panels(len(series), sharex=True, sharey=True)
    for index, (axes, (name, line)) in enumerate(zip(panels, series.items(), strict=True)):
        for case in dict.fromkeys((line[0], line[-1])):
            if case in fields:
                colour = COLOURS[index] if case.penetration else "0.6"
                points = density_and_flow(fields[case])
                axes.scatter(*points, s=5, color=colour, alpha=0.5, linewidths=0, rasterized=True)
        if name in expected and (diagram := expected[name].diagram):
            axes.plot(PER_KM * diagram.density, PER_HOUR * diagram.flow, "k", linewidth=0.8)
        axes.set_title(_plain(str(line[-1])), fontsize="medium")
        axes.set(xlabel="density (veh/km a lane)", ylabel="flow (veh/h a lane)")
    panels[0].set(xlim=(0, None), ylim=(0, None))
    return figure


def _panels(count: int, **options: Any) -> tuple[Figure, list[Any]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    size = (max(3.5 * columns, 5.0), 2.7 * rows + 0.5)
    figure, panels = new_figure(rows, columns, size, **options)
    for spare in panels[count:]:
        spare.remove()
    return figure, panels[:count]


def _look(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index], "marker": _MARKERS[index], "markersize": 4, "linewidth": 1.2}


def _legend(figure: Figure, names: list[str]) -> None:
    handles = [Line2D([], [], **_look(index)) for index in range(len(names))]
    fitting = int(figure.get_figwidth() / (0.08 * max(map(len, names)) + 0.6))
    labels = list(map(_plain, names))
    figure.legend(handles, labels, loc="outside lower center", ncols=fitting or 1, frameon=False)


def _plain(text: str) -> str:
    """Matplotlib would read a user's dollar signs as mathematics."""
    return text.replace("$", r"\$")
