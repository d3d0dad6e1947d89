"""The result of `validate`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.experiments.validation import running

if TYPE_CHECKING:  # Matplotlib is slow to import
    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class Validation(running.Validation, Shown):
    """What `validate` found. Its fields are the keys of `summary.json`, in SI units.

    Attributes:
        passed: Whether every case came out as it must.
        cases: Each one's `name`, `verdict` and `checks`, and the `folder` of its run.
        folder: Where the report is.

    Examples:
        >>> checked = sumo_rhc.validate(quick=True)
        >>> [case.name for case in checked.cases if case.passed is False]
        []
    """

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.validation import agreement_plot

        return [agreement_plot(self)]

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.validation import validation_headline, validation_tables

        return [*validation_tables(self), validation_headline(self)]
