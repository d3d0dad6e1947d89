"""Figures of one vehicle behind another, and of steady traffic."""

import numpy as np
from matplotlib.colors import LogNorm, TwoSlopeNorm

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array
from sumo_rhc.report.common.style import COLOURS, SPEED_COLOURS, Plot, new_figure
from sumo_rhc.report.theory.plots.case import LABELS, TWO_PANELS, Case, zero_line
from sumo_rhc.theory.dispersion import local_rates
from sumo_rhc.theory.equilibrium import equilibrium_gap, fundamental_diagram, settled_answer
from sumo_rhc.theory.pair import approach
from sumo_rhc.units import KMH, PER_HOUR, PER_KM


def acceleration_plot(case: Case) -> Plot:
    law, leader = case.controller, case.speed
    gap = equilibrium_gap(law, leader)
    path = approach(law, leader, gap * 15 / 16, leader * 68 / 54)  # the paper's, to scale
    closing = max(leader / 3, 1.0)
    gaps = np.linspace(0.3 * gap, max(2.5 * gap, 1.1 * path.gap.max()), 200)
    s, dv = np.meshgrid(gaps, np.linspace(-closing, min(closing, leader), 201))
    u = settled_answer(law, s.ravel(), dv.ravel(), leader - dv.ravel()).reshape(s.shape)

    figure, (left, right) = new_figure(1, 2, TWO_PANELS)
    around_zero = TwoSlopeNorm(0.0, min(u.min(), -0.1), max(u.max(), 0.1))
    bands = left.contourf(dv * KMH, s, u, 32, cmap=SPEED_COLOURS, norm=around_zero)
    left.contour(dv * KMH, s, u, [0.0], colors="black", linewidths=1.2)
    figure.colorbar(bands, ax=left, label="Acceleration (m/s²)")
    left.set(xlabel="Relative speed (km/h)", ylabel="Gap (m)")

    x, near = path.relative_speed * KMH, s < 1.25 * max(path.gap.max(), gap)
    if law.name in ("acc", "cacc"):
        rows = near[0]
        cost = np.maximum(_paper_cost(law, s, dv, leader - dv, u), 1e-4)[:, rows]
        levels = np.logspace(-4, np.ceil(np.log10(cost.max())), 19)
        shades = right.contourf(
            dv[:, rows] * KMH, s[:, rows], cost, levels, norm=LogNorm(), cmap="Blues"
        )
        figure.colorbar(shades, ax=right, label="Running cost (m²/s⁴)", ticks=np.logspace(-4, 2, 7))
    label = "Path from origin O to destination D"
    right.plot(x, path.gap, ".-", color=COLOURS[1], markersize=3, linewidth=1, label=label)
    left.plot([], [], color="black", linewidth=1.2, label="No acceleration")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    for name, at in (("O", 0), ("D", -1)):
        right.annotate(name, (x[at], path.gap[at]), xytext=(3, 5), textcoords="offset points")
    right.set(xlabel="Relative speed (km/h)", ylabel="Gap (m)")
    caption = (
        f"Left: the acceleration behind a leader at {leader * KMH:.4g} km/h; it changes sign at "
        "the black line. Right: the law alone, in steps of 0.25 s, brings a faster vehicle from O "
        f"to D in {path.time[-1]:g} s. The minimum gap is {path.gap.min():.2f} m."
    )
    return Plot("acceleration", caption, figure)


def _paper_cost(law: Controller, gap: Array, relative: Array, speed: Array, u: Array) -> Array:
    """The running cost of the paper's ACC."""
    c1, c2, eta = (law.parameters[key] for key in ("c1", "c2", "eta"))
    safety = c1 * np.exp(law.s0 / gap) * np.minimum(relative, 0) ** 2
    following = safety + c2 * ((gap - law.s0) / law.td - speed) ** 2
    cruising = c2 * (1 + 2 / (eta * law.td)) * (law.v0 - speed) ** 2
    return np.where(gap <= law.v0 * law.td + law.s0, following, cruising) + u**2 / 2


def equilibrium_plot(case: Case) -> Plot:
    law = case.controller
    laws = [law, law.with_parameters({"td": 1.5 * law.td})] if "td" in case.parameters else [law]
    figure, (left, right) = new_figure(1, 2, TWO_PANELS)
    diagrams = [fundamental_diagram(each, case.length) for each in laws]
    for each, diagram, style in zip(laws, diagrams, ("-", "--"), strict=False):
        left.plot(diagram.gap, diagram.speed * KMH, style, label=f"$t_d$ = {each.td:g} s")
        right.plot(diagram.density * PER_KM, diagram.flow * PER_HOUR, style)
    first = diagrams[0]
    widest = 2.5 * (1 / first.critical_density - case.length)
    left.set(xlabel="Gap (m)", ylabel="Speed (km/h)", xlim=(0, widest), ylim=0)
    right.set(xlabel="Density (veh/km)", ylabel="Flow (veh/h)", xlim=0, ylim=0)
    if len(laws) > 1:
        left.legend(frameon=False, loc="lower right")
    caption = (
        f"Equilibrium speed against gap, and flow against density. The capacity is "
        f"{first.capacity * PER_HOUR:.0f} veh/h, at {first.critical_density * PER_KM:.1f} veh/km."
    )
    return Plot("fundamental_diagram", caption, figure)


def local_stability_plot(case: Case) -> Plot:
    roots = np.array([local_rates(case.controller, v, case.dynamics)[:2] for v in case.speeds])
    figure, (left, right) = new_figure(1, 2, TWO_PANELS)
    speeds, paired = np.array(case.speeds) * KMH, np.isclose(roots[:, 0], roots[:, 1].conj())
    for n, style in enumerate(("-", "--")):
        left.plot(speeds, roots[:, n].real, style, label=rf"$\gamma_{n + 1}$")
        right.plot(speeds, np.abs(roots[:, n].imag) * np.where(paired, (-1) ** n, 1), style)
    zero_line(left)
    left.set(xlabel=LABELS["speed"], ylabel="Real part (1/s)")
    right.set(xlabel=LABELS["speed"], ylabel="Imaginary part (rad/s)")
    left.legend(frameon=False)
    caption = (
        "The two leading growth rates of one vehicle behind a leader at constant speed. "
        "It is locally stable where both real parts are negative."
    )
    return Plot("local_stability", caption, figure)
