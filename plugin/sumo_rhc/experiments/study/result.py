"""What a study found."""

from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.outcome import StudyRun, main_metrics
from sumo_rhc.experiments.study.plan import Plan
from sumo_rhc.experiments.study.record import Record
from sumo_rhc.experiments.study.statistics import Estimate
from sumo_rhc.experiments.study.store import HEADER
from sumo_rhc.experiments.study.tables import Sheet, runs_sheet, summary_sheet
from sumo_rhc.results import Result

if TYPE_CHECKING:  # slow to import
    import polars as pl
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StudyResult(Result):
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

    folder: Path
    plan: Plan = field(repr=False)
    runs: tuple[StudyRun, ...] = field(repr=False)  # the rows of runs.csv
    estimates: tuple[Estimate, ...] = field(repr=False)  # the rows of summary.csv
    warnings: tuple[str, ...]
    reused: int  # runs that had finished before
    record: Record = field(repr=False)

    @property
    def status(self) -> Literal["complete", "interrupted", "failed"]:
        """`interrupted` if any run is still to do, and else `failed` if any run failed."""
        statuses = {run.outcome.status for run in self.runs}
        if "pending" in statuses:
            return "interrupted"
        return "failed" if "failed" in statuses else "complete"

    @property
    def cases(self) -> list[Case]:
        """Each combination of a controller, a rate and the varied settings."""
        return list(dict.fromkeys(run.case for run in self.runs))

    @property
    def main_metrics(self) -> tuple[str, ...]:
        """Those of the main table and plot."""
        return main_metrics(self.plan.settings)

    def estimates_of(self, figure: str, group: str = "all") -> list[Estimate]:
        """One metric, case by case.

        Args:
            figure: The metric's name, such as `delay`.
            group: The vehicles: `all`, `equipped` or `unequipped`.

        Returns:
            For each `case` the `value` and its `difference` from the baseline. Both have a
            `mean` and the 95% interval from `low` to `high`, in SI units.
        """
        return [e for e in self.estimates if e.figure == figure and e.group == group]

    def summary(self) -> dict[str, Any]:
        """The content of study.json."""
        counts = Counter(run.outcome.status for run in self.runs)
        settings, seeds, record = self.plan.settings, self.plan.seeds, asdict(self.record)
        design = self.plan.design.model_dump(mode="json")
        return HEADER | {
            "status": self.status,
            "folder": str(self.folder),
            "runs": {
                "total": len(self.runs),
                "complete": counts["complete"],
                "failed": counts["failed"],
                "pending": counts["pending"],
                "reused": self.reused,
            },
            "warnings": list(self.warnings),
            "study": design | {"first_seed": seeds[0], "seed_values": list(seeds)},
            "settings": settings.model_dump(mode="json", exclude=settings.unused_sections),
            "versions": record.pop("versions"),
            "record": record,
        }

    def table(self) -> "pl.DataFrame":
        """summary.csv: a row for each case, `group` of vehicles and metric (column `figure`)."""
        return _frame(summary_sheet(self.estimates, list(self.plan.design.vary)))

    def run_table(self) -> "pl.DataFrame":
        """runs.csv: a row for each run, and a column for each metric."""
        return _frame(runs_sheet(self.runs, list(self.plan.design.vary)))

    def plot(self, name: str | None = None) -> "Figure":
        """Metrics against the penetration rate, as a Matplotlib figure. Store it with `savefig`.

        Args:
            name: A metric such as `delay` or `fuel`, or one of the names that `plots` lists.
                By default, the main metrics; in a probe study, the measured and predicted wave.
        """
        return super().plot(name)


def _frame(sheet: Sheet) -> "pl.DataFrame":
    import polars as pl

    columns = list(zip(*sheet.rows, strict=True)) or [()] * len(sheet.columns)
    return pl.DataFrame(
        pl.Series(name, values, kind, strict=False)
        for (name, kind), values in zip(sheet.columns.items(), columns, strict=True)
    )
