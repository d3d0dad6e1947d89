"""The result of `analyse`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.control.controller import Controller
from sumo_rhc.errors import InputError
from sumo_rhc.scenario.strings import LENGTH
from sumo_rhc.theory import analysis
from sumo_rhc.theory.maps import Axis

if TYPE_CHECKING:  # Matplotlib is slow to import
    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class Analysis(analysis.Analysis, Shown):
    """The theory of one law at one speed, in SI units. What does not exist is None.

    Attributes:
        gap: The equilibrium gap in m.
        capacity: The greatest steady flow of a lane in veh/s.
        gradients: The slopes of the acceleration by `gap`, `relative_speed` and `speed`.
        linear_theory_applies: False for a law with a kink at equilibrium.
        string_stable: Whether every small wave fades.
        growth_rate: Of the fastest-growing wave, in 1/s.
        phase_velocity: Of that wave, in m/s. It is negative against the traffic.
        notes: What you should know before you quote these numbers.

    Examples:
        >>> round(sumo_rhc.analyse("acc-two-sided").gradients.gap, 3)
        0.072
    """

    @classmethod
    def of_law(
        cls, found: analysis.Analysis, law: Controller, axes: tuple[Axis, Axis] | None
    ) -> Analysis:
        """`law` and the `axes` of a further map are kept for the plots. They are no fields."""
        result = cls._of(found)
        vars(result)["_drawn_from"] = law, axes
        return result

    def __getstate__(self) -> dict[str, Any]:
        """Without the law, which may not survive pickling."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.theory.plots import theory_figures

        if "_drawn_from" not in vars(self):
            raise InputError("A copy of an analysis has no law to plot. Call analyse again.")
        law, axes = vars(self)["_drawn_from"]
        return theory_figures(law, self.speed, self.dynamics, LENGTH, axes)

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.theory.tables import theory_summary

        return theory_summary(self)
