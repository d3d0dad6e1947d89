"""The report of an analysis."""

from collections.abc import Sequence
from pathlib import Path

from sumo_rhc.experiments.folder import FIGURES, REPORT
from sumo_rhc.report.common.page import Section, save_plots, write_page
from sumo_rhc.report.common.style import Plot
from sumo_rhc.report.theory.tables import theory_headline, theory_tables
from sumo_rhc.theory.analysis import Analysis


def write_theory_report(result: Analysis, plots: Sequence[Plot], folder: Path) -> None:
    files = f"Each plot is also in the folder {FIGURES}, as PDF and PNG."
    sections = [
        Section(
            "Results", [], theory_tables(result), code=[result.formula] if result.formula else []
        ),
        Section("Plots", [files], plots=plots),
    ]
    title = f"Theory of {Path(result.controller).name}"
    write_page(folder / REPORT, title, theory_headline(result), sections, result.notes)
    save_plots(plots, folder / FIGURES)
