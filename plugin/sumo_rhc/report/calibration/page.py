"""The report of a calibration."""

import shlex
from pathlib import Path

from sumo_rhc.experiments.calibration.result import SERIES, CalibrationResult
from sumo_rhc.experiments.folder import FIGURES, REPORT
from sumo_rhc.report.calibration import tables
from sumo_rhc.report.calibration.plots import MAX_PLOTS, calibration_plots
from sumo_rhc.report.common.page import Section, save_plots, write_page
from sumo_rhc.report.waves.file_tables import reading_table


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
