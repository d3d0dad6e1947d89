"""The counterparts of the paper's result figures, for any law."""

from dataclasses import replace
from pathlib import Path
from textwrap import wrap

from sumo_rhc.control.controller import Controller
from sumo_rhc.report.common.style import Plot
from sumo_rhc.report.theory.plots.case import Case
from sumo_rhc.report.theory.plots.following import (
    acceleration_plot,
    equilibrium_plot,
    local_stability_plot,
)
from sumo_rhc.report.theory.plots.maps import default_axes, map_plot, threshold_plots
from sumo_rhc.report.theory.plots.waves import (
    dispersion_plot,
    disturbance_plots,
    gain_plot,
    velocity_plots,
)
from sumo_rhc.report.theory.tables import conditions_of
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.gradients import has_kink
from sumo_rhc.theory.maps import Axis
from sumo_rhc.units import KMH

_KINK = (
    " The law has a kink at equilibrium. Like the paper, this plot takes the closing side's "
    "slopes for both sides, so it describes the law without the kink."
)
_SUBJECTS = {
    "acceleration": "following a leader at {speed}",
    "fundamental_diagram": "steady traffic",
    "local_stability": "local stability",
    "stability_thresholds": "least safety weight for string stability at {speed}",
    "dispersion": "dispersion relation at {speed}",
    "gain": "gain from vehicle to vehicle at {speed}",
    "wave_velocities": "velocities of the fastest-growing wave",
    "disturbance": "spreading of a disturbance",
    "stability_map": "string stability",
    "stability_map_custom": "string stability, at {speed} unless an axis is the speed",
}


def theory_figures(
    controller: Controller,
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    map_axes: tuple[Axis, Axis] | None = None,
) -> list[Plot]:
    """Every figure that applies to this law; `map_axes` asks for one more stability map."""
    case = Case(controller.stepping(dynamics.step), speed, dynamics, length)
    kinked = has_kink(controller, speed)
    asked = [map_plot(case.map(map_axes), "stability_map_custom", case)] if map_axes else []
    linear = [
        local_stability_plot(case),
        *threshold_plots(case),
        dispersion_plot(case),
        gain_plot(case),
        *velocity_plots(case),
        *disturbance_plots(case),
        map_plot(case.map(default_axes(case)), "stability_map", case),
        *asked,
    ]
    exact = [acceleration_plot(case), equilibrium_plot(case)]
    return [_titled(plot, case, False) for plot in exact] + [
        _titled(plot, case, kinked) for plot in linear
    ]


def _titled(plot: Plot, case: Case, kinked: bool) -> Plot:
    """So that the plot stands alone in a paper."""
    title = f"{Path(case.controller.name).name}: {_SUBJECTS[plot.name]}"
    title = title.replace("{speed}", f"{case.speed * KMH:.4g} km/h")
    lines = [title, *wrap(conditions_of(case.controller.parameters, case.dynamics), 95)]
    lines += ["Linear theory, which does not apply to this law: it has a kink"] * kinked
    plot.figure.suptitle("\n".join(lines), fontsize=9, parse_math=False)
    width, height = plot.figure.get_size_inches()
    plot.figure.set_size_inches(max(width, 6.6), height + 0.15 * len(lines))
    return replace(plot, caption=plot.caption + _KINK * kinked)
