"""The result of `waves`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.experiments import waves
from sumo_rhc.measure.fields import Field

if TYPE_CHECKING:  # Matplotlib is slow to import
    import polars as pl

    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class WavesResult(waves.WavesResult, Shown):
    """What was measured in a run or a file. Its fields are the keys of `--json`, in SI units.

    Attributes:
        measured: The wave, with its `phase_velocity` in m/s. If there is none, `reason` says why.
        stretches: Each congested stretch with its own wave, the largest first.
        amplification: Of a platoon: its `gain` from car to car, and each car's in `gains`.
        reading: The columns, units and direction with which a file was read.
        notes: What was left out of the file, and what looks wrong in it.

    Examples:
        >>> run = sumo_rhc.run("ring", controller="acc-two-sided", end=30)
        >>> sumo_rhc.waves(run.folder).field().columns
        ['time', 'position', 'speed', 'density', 'flow']
    """

    if TYPE_CHECKING:  # no field of the dataclass, which is stored as JSON

        @property
        def _field(self) -> Field: ...

    @classmethod
    def _with(cls, stored: waves.WavesResult, field: Field) -> Self:
        result = cls._of(stored)
        object.__setattr__(result, "_field", field)
        return result

    def field(self) -> pl.DataFrame:
        """Speed (m/s) by time (s) and position (m); from trajectories, density and flow too."""
        return self._field.table()

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.waves.page import waves_plots

        return waves_plots(self, self._field)

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.waves.file_tables import waves_summary

        return [*waves_summary(self), *self.notes]
