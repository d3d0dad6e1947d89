"""The counterparts of the paper's result figures, for any law."""

from dataclasses import replace

from sumo_rhc.control.controller import Controller
from sumo_rhc.report.style import Plot
from sumo_rhc.report.theory_figures.case import Case
from sumo_rhc.report.theory_figures.following import (
    acceleration_plot,
    equilibrium_plot,
    local_stability_plot,
)
from sumo_rhc.report.theory_figures.maps import default_axes, map_plot, threshold_plots
from sumo_rhc.report.theory_figures.waves import (
    dispersion_plot,
    disturbance_plots,
    gain_plot,
    velocity_plots,
)
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.gradients import has_kink
from sumo_rhc.theory.maps import Axis

_KINK = (
    " The law has a kink at equilibrium. Like the paper, this figure takes the closing side's "
    "slopes for both sides, so it describes the law without the kink."
)


def theory_figures(
    controller: Controller,
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    map_axes: tuple[Axis, Axis] | None = None,
) -> list[Plot]:
    """Every figure that applies to this law; `map_axes` asks for one more stability map."""
    case = Case(controller, speed, dynamics, length)
    caveat = _KINK if has_kink(controller, speed) else ""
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
    return [
        acceleration_plot(case),
        equilibrium_plot(case),
        *(replace(plot, caption=plot.caption + caveat) for plot in linear),
    ]
