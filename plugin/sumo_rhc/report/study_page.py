"""The report of a study."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from sumo_rhc.experiments.folder import FIELD, FIGURES, REPORT
from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.expectation import Expectation, expect
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.store import PICTURES, Store
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.student import CONFIDENCE
from sumo_rhc.report.page import Section, save_plots, write_page
from sumo_rhc.report.study_figures import (
    MAX_SERIES,
    Curves,
    Series,
    capacity_figure,
    fundamental_figure,
    pictured,
    space_time_figure,
)
from sumo_rhc.report.study_tables import headline, main_figures, results_table, setup_table
from sumo_rhc.report.style import Plot
from sumo_rhc.report.tables import Table, number, percent
from sumo_rhc.units import PER_HOUR

_BARS = f"Bars are {CONFIDENCE:.0%} confidence intervals over seeds."
_TOPICS = {
    "Flow": (
        *("delay", "mean_travel_time", "throughput", "queue_discharge", "flow_before_breakdown"),
        *("insertion_delay", "waiting", "mean_speed", "speed_variation", "stops"),
        *("wave_speed", "wave_amplitude", "wave_growth_rate"),
    ),
    "Safety and comfort": (
        *("min_time_to_collision", "close_call_share", "hard_braking_share", "collisions"),
        *("teleports", "rms_acceleration", "rms_jerk"),
    ),
    "Fuel": ("fuel", "co2"),
    "Who drove": (
        "achieved_share",
        "cooperating_share",
        "override_share",
        "handover_share",
        "off_share",
    ),
}
_BY_GROUP = ("delay", "stops", "close_call_share", "hard_braking_share", "rms_acceleration", "fuel")


def write_study_report(result: StudyResult) -> None:
    """The page, and each of its plots as PDF and PNG."""
    every = _series(result)
    series = dict(list(every.items())[:MAX_SERIES])
    warnings = list(result.warnings)
    if len(every) > MAX_SERIES:
        warnings.append(f"The plots show {MAX_SERIES} of {len(every)} series; summary.csv has all.")
    curves, main = Curves(series, result.estimates), main_figures(result)
    expected = {
        name: expect(result.plan.setups[line[-1]])
        for name, line in series.items()
        if line[-1].penetration
    }
    changes = f"Differences from the baseline with the same seed. {_BARS}"
    apart = f"Equipped cars (solid), and the others with any trucks and buses (dashed). {_BARS}"
    results = _plot("overview", f"All vehicles. {_BARS}", curves.grid(main))
    results += _plot("differences", changes, curves.grid(main, differences=True))
    sections = [
        Section("Results", tables=[results_table(result)], plots=results),
        Section("Traffic side by side", plots=_side_by_side(result, series, expected)),
        _theory(expected),
    ]
    for topic, figures in _TOPICS.items():
        grid = curves.grid([name for name in figures if name not in main])
        sections.append(Section(topic, plots=_plot(topic.lower().replace(" ", "-"), _BARS, grid)))
    groups = _plot("groups", apart, curves.grid(_BY_GROUP, ("equipped", "unequipped")))
    sections.append(Section("Equipped and unequipped", plots=groups))
    sections.append(Section("What ran", tables=[setup_table(result)]))

    sections = [section for section in sections if section.plots or section.tables]
    title = f"Study of {Path(result.plan.settings.scenario).name}"
    write_page(result.folder / REPORT, title, headline(result), sections, warnings)
    save_plots([plot for section in sections for plot in section.plots], result.folder / FIGURES)


def _series(result: StudyResult) -> Series:
    cases = result.plan.setups
    lines: dict[tuple[object, ...], list[Case]] = {}
    for case in cases:
        if case.penetration:
            start = [case.baseline] if case.baseline in cases else []
            lines.setdefault((case.controller, case.varied), start).append(case)
    found = list(lines.values()) or [[case] for case in cases]
    named = {line[-1].series: line for line in found}
    # Law files in different folders may have the same name.
    if len(named) < len(found):
        return {f"{Path(line[-1].controller).parent}: {line[-1].series}": line for line in found}
    return named


def _plot(name: str, caption: str, figure: Figure | None) -> list[Plot]:
    return [] if figure is None else [Plot(PICTURES + name, caption, figure)]


def _side_by_side(
    result: StudyResult, series: Series, expected: Mapping[str, Expectation]
) -> list[Plot]:
    series, seed = pictured(series), result.plan.seeds[0]
    shown = {case for line in series.values() for case in line}
    stored = {
        run.case: Store(result.folder).run_folder(run.name) / FIELD
        for run in result.runs
        if run.seed == seed and run.case in shown and run.outcome.complete
    }
    fields = {case: Field.load(path) for case, path in stored.items() if path.exists()}
    if not fields:
        return []
    speeds = f"Speed over time and position with seed {seed}. Traffic drives upwards."
    flows = (
        f"Flow over density with seed {seed}, by Edie's definitions: the highest rate in colour, "
        "the baseline in grey. The line is the law's equilibrium with every car equipped."
    )
    return [
        *_plot("space-time", speeds, space_time_figure(series, fields)),
        *_plot("fundamental", flows, fundamental_figure(series, fields, expected)),
    ]


def _theory(expected: Mapping[str, Expectation]) -> Section:
    header = ["series", "capacity at 100% (veh/h a lane)", "critical share", ""]
    rows = [
        [name, number(e.capacities.get(1.0), PER_HOUR), percent(e.critical_share), e.remark]
        for name, e in expected.items()
    ]
    scope = (
        "These values hold for one lane of 5 m cars at equilibrium, up to the set speed. "
        "Trucks, merging, lane changes and lower speed limits all lower a real road's flow."
    )
    mixed = any(len(each.capacities) > 1 for each in expected.values())
    caption = "Capacity among IDM drivers. A dotted line marks a critical share."
    plots = _plot("capacity", caption, capacity_figure(expected) if mixed else None)
    return Section("Theory", [scope], [Table("Theory", header, rows)] if rows else [], plots)
