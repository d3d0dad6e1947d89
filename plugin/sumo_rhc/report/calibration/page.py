"""The report of a calibration, with a plot of each fitted car beside its record."""

import shlex
from pathlib import Path

import polars as pl

from sumo_rhc.experiments.calibration.result import (
    SERIES,
    CalibrationResult,
    FittedCar,
    read_series,
)
from sumo_rhc.experiments.folder import FIGURES, REPORT
from sumo_rhc.report.calibration import tables
from sumo_rhc.report.common.page import Section, save_plots, write_page
from sumo_rhc.report.common.style import COLOURS, Plot, new_figure
from sumo_rhc.report.waves.tables import reading_table
from sumo_rhc.units import KMH

MAX_PLOTS = 20


def write_calibration_report(result: CalibrationResult) -> None:
    folder, plots = Path(result.folder), calibration_plots(result)
    fleet, reading = shlex.quote(result.fleet_file), reading_table(result.reading)
    more = f"These are the first {MAX_PLOTS} cars. {SERIES} holds all of them."
    sections = [
        Section(
            "The fitted cars",
            tables=[
                tables.parameter_table(result),
                tables.error_table(result),
                tables.stability_table(result),
            ],
        ),
        Section("Measured and simulated", [more * (len(result.vehicles) > MAX_PLOTS)], plots=plots),
        Section(
            "Use the fitted cars",
            ["The first command replays the platoon in SUMO. The second is a penetration study."],
            code=[f"sumo-rhc run {fleet}", f"sumo-rhc study onramp --fleet {fleet}"],
        ),
        Section(reading.title, tables=[reading]),
    ]
    title = f"Calibration to {Path(result.source).name}"
    write_page(folder / REPORT, title, tables.headline(result), sections, tables.notes_on(result))
    save_plots(plots, folder / FIGURES)


def calibration_plots(result: CalibrationResult) -> list[Plot]:
    series = read_series(Path(result.folder))
    return [
        _car_plot(number, car, series.filter(vehicle=car.vehicle), result.controller)
        for number, car in enumerate(result.vehicles[:MAX_PLOTS], 1)
    ]


def _car_plot(number: int, car: FittedCar, rows: pl.DataFrame, law: str) -> Plot:
    figure, (gaps, speeds) = new_figure(2, size=(8.0, 4.6), sharex=True)
    origin = car.fit.start if car.fit.start > 86_400 else 0.0  # a date is no use on an axis
    lines = (
        (speeds, "leader_speed", KMH, "car ahead, measured", "#b7bfc7"),
        (speeds, "speed", KMH, "measured", "black"),
        (speeds, "simulated_speed", KMH, "simulated", COLOURS[1]),
        (gaps, "gap", 1.0, None, "black"),
        (gaps, "simulated_gap", 1.0, None, COLOURS[1]),
    )
    for at, trip in enumerate(rows.partition_by("trip")):
        for panel, column, factor, label, colour in lines:
            known = trip.drop_nulls(column)
            step = pl.col("time").diff()
            values = known.select(pl.when((step <= 3 * step.median()).fill_null(True)).then(column))
            style = {"color": colour, "linewidth": 0.9, "label": None if at else label}
            panel.plot(known["time"] - origin, values.to_numpy() * factor, **style)
    held_out = car.validation.start - origin, car.validation.end - origin
    for panel, label in ((gaps, None), (speeds, "held out from the fit")):
        panel.axvspan(*held_out, color=COLOURS[5], alpha=0.12, linewidth=0, label=label)
        panel.margins(x=0)
    name = tables.name_of(car)
    gaps.set_title(f"{Path(law).name} fitted to car {name:.50}", parse_math=False)
    gaps.set(ylabel="gap (m)")
    speeds.set(xlabel="time (s)", ylabel="speed (km/h)")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    caption = (
        f"Car {name}. On the held-out part, the simulation misses the gap by "
        f"{car.validation.gap_rmse:.2f} m and the speed by {car.validation.speed_rmse * KMH:.2f} "
        "km/h (root mean square)."
    )
    return Plot(f"follower-{number}", caption, figure)
