"""What every result can do: hand out its plots, and show itself in a notebook."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Self

from sumo_rhc.errors import InputError, suggestion

if TYPE_CHECKING:  # Matplotlib is slow to import
    from matplotlib.figure import Figure

    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


class Shown(ABC):
    """A public result is a subclass of this and of the dataclass that is stored."""

    @abstractmethod
    def _plots(self) -> Sequence[Plot]:
        """Those of its report, the main one first."""

    @abstractmethod
    def _summary(self) -> Sequence[Table | str]:
        """The tables and paragraphs that its command prints."""

    @classmethod
    def _of(cls, stored: Any) -> Self:
        return cls(**{each.name: getattr(stored, each.name) for each in fields(stored)})

    def plots(self) -> dict[str, Figure]:
        """Every plot of the report, by name, as a Matplotlib figure."""
        return {plot.name: plot.figure for plot in self._plots()}

    def plot(self, name: str | None = None) -> Figure:
        """One plot of the report, as a Matplotlib figure. Store it with `savefig`.

        Args:
            name: One of the names that `plots` lists. By default, the main plot.
        """
        if not (figures := self.plots()):
            raise InputError("This result has no plots: they need a run with trajectories.")
        if name and name not in figures:
            raise InputError(f"This result has no plot '{name}'. {suggestion(name, figures)}")
        return figures[name or next(iter(figures))]

    def _repr_html_(self) -> str:
        from sumo_rhc.report.common.page import as_html

        return as_html(*self._summary())
