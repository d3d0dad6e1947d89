"""The result of `study`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.experiments.study.outcome import LABELS
from sumo_rhc.experiments.study.result import Findings
from sumo_rhc.experiments.study.tables import Sheet, runs_sheet, summary_sheet

if TYPE_CHECKING:  # Polars and Matplotlib are slow to import
    import polars as pl
    from matplotlib.figure import Figure

    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class StudyResult(Findings, Shown):
    """What a study found, in SI units.

    Attributes:
        folder: Where the study's files are.
        warnings: What you should know before you quote these numbers.
        runs: Each run's `case`, `seed` and `outcome`.
        estimates: The mean and the interval of each case, group of vehicles and metric.
        reused: How many runs had finished before.
        record: The settings, versions and digests of what ran, and the `command` to repeat it.

    Examples:
        >>> short = {"simulation.end": 10, "output.report": False}
        >>> result = sumo_rhc.study("ring", penetrations=[1], seeds=1, settings=short)
        >>> result.table().filter(figure="mean_speed", group="all")["mean"].round(1).to_list()
        [15.0]
        >>> result.plot("mean_speed").savefig("speed.png")
    """

    def table(self) -> pl.DataFrame:
        """summary.csv: a row for each case, `group` of vehicles and metric (column `figure`)."""
        return _frame(summary_sheet(self.estimates, list(self.plan.design.vary)))

    def run_table(self) -> pl.DataFrame:
        """runs.csv: a row for each run, and a column for each metric."""
        return _frame(runs_sheet(self.runs, list(self.plan.design.vary)))

    def plot(self, name: str | None = None) -> Figure:
        """Metrics against the penetration rate, as a Matplotlib figure. Store it with `savefig`.

        Args:
            name: A metric such as `delay` or `fuel`, or one of the names that `plots` lists.
                By default, the main metrics; in a probe study, the measured and predicted wave.
        """
        from sumo_rhc.report.study.page import StudyPage

        page = StudyPage(self)
        if name and name not in LABELS:
            if name not in (figures := self.plots()):
                remedy = suggestion(name, [*figures, *LABELS])
                raise InputError(f"This study has no plot or metric '{name}'. {remedy}")
            return figures[name]
        section = page.of_metrics(LABELS[name].text.capitalize(), [name]) if name else page.main()
        if not section.plots:
            raise InputError(section.paragraphs[0])
        return section.plots[0].figure

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.study.page import StudyPage

        return [plot for section in StudyPage(self).sections() for plot in section.plots]

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.study.methods import setup_line
        from sumo_rhc.report.study.tables import headline, results_table

        return [headline(self), setup_line(self), results_table(self), *self.warnings]


def _frame(sheet: Sheet) -> pl.DataFrame:
    import polars as pl

    columns = list(zip(*sheet.rows, strict=True)) or [()] * len(sheet.columns)
    return pl.DataFrame(
        pl.Series(name, values, kind, strict=False)
        for (name, kind), values in zip(sheet.columns.items(), columns, strict=True)
    )
