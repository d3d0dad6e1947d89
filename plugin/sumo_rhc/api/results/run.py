"""The results of `run`, `probe` and `demo`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import FIELD, TRAJECTORIES
from sumo_rhc.experiments.run import result as results
from sumo_rhc.measure.traffic import Figures

if TYPE_CHECKING:  # Polars and Matplotlib are slow to import
    import polars as pl

    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class RunResult(results.RunResult, Shown):
    """What a run or a probe found. Its fields are the keys of `summary.json`, in SI units.

    Attributes:
        status: `complete`, `interrupted` or `failed`. If it is not complete, `reason` says why.
        folder: Where the run's files are.
        vehicles: How many vehicles departed, were equipped and arrived.
        traffic: The metrics, such as `delay` in s per vehicle and `throughput` in veh/s.
        safety: Collisions, teleports, and the shares of time for which the law drove.
        waves: The `measured` and the `predicted` wave, and the `verdict`.
        notes: What you should know before you quote these numbers.

    Examples:
        >>> result = sumo_rhc.run("ring", controller="acc-two-sided", end=30)
        >>> result.trajectories()["vehicle"].n_unique()
        24
        >>> result.plot().savefig("wave.png")
    """

    def metrics(self) -> pl.DataFrame:
        """The traffic metrics in SI units: a row for each group of vehicles, `all` first."""
        import polars as pl

        groups = {"all": self.traffic} | {
            name: group for name, group in vars(self.traffic).items() if isinstance(group, Figures)
        }
        groups |= self.traffic.groups
        names = [each.name for each in fields(Figures)]
        return pl.DataFrame(
            [{"group": key} | {n: getattr(each, n) for n in names} for key, each in groups.items()]
        )

    def trajectories(self) -> pl.DataFrame:
        """A row for each vehicle and recorded instant, in SI units."""
        from sumo_rhc.measure.trajectories import scan_trajectories

        return scan_trajectories(self._recorded(TRAJECTORIES)).collect()

    def field(self) -> pl.DataFrame:
        """Speed (m/s), density (veh/m) and flow (veh/s) per lane, by time (s) and position (m)."""
        from sumo_rhc.measure.fields import Field

        return Field.load(self._recorded(FIELD)).table()

    def _recorded(self, name: str) -> Path:
        if not (path := Path(self.folder, name)).exists():
            raise InputError(f"{self.folder} has no {name}. Run it again, with trajectories.")
        return path

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.run.page import run_plots

        return run_plots(self)

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.run.tables import run_summary, warnings_of

        return [*run_summary(self), *warnings_of(self)]


@dataclass(frozen=True)
class DemoResult(Shown):
    """The demo's three rings.

    Attributes:
        folder: Where its files are.
        runs: The result of each ring.

    Examples:
        >>> [run.controller for run in sumo_rhc.demo().runs]
        ['acc', 'acc-two-sided', 'cacc']
    """

    folder: str
    runs: tuple[RunResult, ...]

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.run.page import demo_plot

        return [demo_plot(self.runs)]

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.run.tables import demo_table

        return [demo_table(self.runs)]
