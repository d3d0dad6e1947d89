"""The counterparts of the paper's result figures, for any law."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.colors import CenteredNorm, ListedColormap, LogNorm, TwoSlopeNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.ndimage import gaussian_filter, zoom

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array, State
from sumo_rhc.report.style import COLOURS, SPEED_COLOURS, Plot, new_figure
from sumo_rhc.theory.dispersion import Dispersion, local_rates, transfer
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.equilibrium import equilibrium_gap, fundamental_diagram
from sumo_rhc.theory.gradients import has_kink
from sumo_rhc.theory.limits import following_speeds, least_stabilising
from sumo_rhc.theory.maps import CLASSES, Axis, StabilityMap, stability_map
from sumo_rhc.theory.pair import approach
from sumo_rhc.theory.waves import FastestWave, disturbance, fastest_wave
from sumo_rhc.units import KMH, PER_HOUR, PER_KM

_TWO_PANELS = (8.0, 3.6)  # inches
_CLASS_COLOURS = ("#b9e4d4", "#56b4e9", "#d55e00", "#f0d264", "#e8e8e8")
_SPEEDS = ("speed", "v0")
_LABELS = {
    "speed": "Equilibrium speed (km/h)",
    "v0": "Set speed $v_0$ (km/h)",
    "c1": "Safety weight $c_1$ (1/s²)",
    "c2": "Efficiency weight $c_2$ (1/s²)",
    "eta": r"Discount factor $\eta$ (1/s)",
    "td": "Time gap $t_d$ (s)",
    "s0": "Standstill gap $s_0$ (m)",
    "lag": "Actuator lag (s)",
    "delay": "Sensor delay (s)",
    "latency": "V2V latency (s)",
}
_KINK = (
    " The law has a kink at equilibrium. Like the paper, this figure takes the closing side's "
    "slopes for both sides, so it describes the law without the kink."
)


@dataclass(frozen=True)
class _Case:
    controller: Controller
    speed: float
    dynamics: Dynamics
    length: float

    @cached_property
    def speeds(self) -> list[float]:
        return following_speeds(self.controller, 80)

    @cached_property
    def waves(self) -> list[FastestWave]:
        return [self.wave_at(speed) for speed in self.speeds]

    @cached_property
    def parameters(self) -> list[str]:
        """Those that change the law's answer, its own weights first."""
        law, gap = self.controller, equilibrium_gap(self.controller, self.speed)
        state = State.of(0.9 * gap, -1.0, self.speed, law.v0, (0.8 * gap, -1.0, self.speed + 1))
        keys = sorted(law.parameters, key=lambda key: key in ("v0", "td", "s0"))
        changed = {key: law.with_parameters({key: 1.1 * law.parameters[key]}) for key in keys}
        return [key for key in keys if changed[key](state) != law(state)]

    def wave_at(self, speed: float) -> FastestWave:
        return fastest_wave(self.controller, speed, self.dynamics, self.length)

    def map(self, axes: tuple[Axis, Axis]) -> StabilityMap:
        # Hardware raises the degree of the equation, and with it the cost of each point.
        slow = self.dynamics != self.dynamics.without_hardware
        return stability_map(
            self.controller, self.speed, axes, self.dynamics, self.length, 2 if slow else 3
        )


def theory_figures(
    controller: Controller,
    speed: float,
    dynamics: Dynamics = IDEAL,
    length: float = 5.0,
    map_axes: tuple[Axis, Axis] | None = None,
) -> list[Plot]:
    """Every figure that applies to this law; `map_axes` asks for one more stability map."""
    case = _Case(controller, speed, dynamics, length)
    caveat = _KINK if has_kink(controller, speed) else ""
    asked = [_map(case.map(map_axes), "stability_map_custom", case)] if map_axes else []
    linear = [
        _local_stability(case),
        *_thresholds(case),
        _dispersion(case),
        _gain(case),
        *_velocities(case),
        *_disturbances(case),
        _map(case.map(_default_axes(case)), "stability_map", case),
        *asked,
    ]
    return [
        _acceleration(case),
        _fundamental_diagram(case),
        *(replace(plot, caption=plot.caption + caveat) for plot in linear),
    ]


def _acceleration(case: _Case) -> Plot:
    law, leader = case.controller, case.speed
    gap = equilibrium_gap(law, leader)
    path = approach(law, leader, gap * 15 / 16, leader * 68 / 54)  # the paper's, to scale
    closing = max(leader / 3, 1.0)
    gaps = np.linspace(0.3 * gap, max(2.5 * gap, 1.1 * path.gap.max()), 200)
    s, dv = np.meshgrid(gaps, np.linspace(-closing, min(closing, leader), 201))
    u = law(State.of(s.ravel(), dv.ravel(), leader - dv.ravel(), law.v0)).reshape(s.shape)

    figure, (left, right) = new_figure(1, 2, _TWO_PANELS)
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
    right.plot(x, path.gap, ".-", color=COLOURS[1], markersize=3, linewidth=1)
    for name, at in (("O", 0), ("D", -1)):
        right.annotate(name, (x[at], path.gap[at]), xytext=(3, 5), textcoords="offset points")
    right.set(xlabel="Relative speed (km/h)", ylabel="Gap (m)")
    caption = (
        f"Left: the acceleration behind a leader at {leader * KMH:.4g} km/h; it changes sign at "
        "the black line. Right: the law alone, in steps of 0.25 s, brings a faster vehicle from O "
        f"to D in {path.time[-1]:g} s. The least gap is {path.gap.min():.2f} m."
    )
    return Plot("acceleration", caption, figure)


def _paper_cost(law: Controller, gap: Array, relative: Array, speed: Array, u: Array) -> Array:
    """The running cost of the paper's ACC."""
    c1, c2, eta = (law.parameters[key] for key in ("c1", "c2", "eta"))
    safety = c1 * np.exp(law.s0 / gap) * np.minimum(relative, 0) ** 2
    following = safety + c2 * ((gap - law.s0) / law.td - speed) ** 2
    cruising = c2 * (1 + 2 / (eta * law.td)) * (law.v0 - speed) ** 2
    return np.where(gap <= law.v0 * law.td + law.s0, following, cruising) + u**2 / 2


def _fundamental_diagram(case: _Case) -> Plot:
    law = case.controller
    laws = [law, law.with_parameters({"td": 1.5 * law.td})] if "td" in case.parameters else [law]
    figure, (left, right) = new_figure(1, 2, _TWO_PANELS)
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


def _local_stability(case: _Case) -> Plot:
    roots = np.array([local_rates(case.controller, v, case.dynamics)[:2] for v in case.speeds])
    figure, (left, right) = new_figure(1, 2, _TWO_PANELS)
    speeds, paired = np.array(case.speeds) * KMH, np.isclose(roots[:, 0], roots[:, 1].conj())
    for n, style in enumerate(("-", "--")):
        left.plot(speeds, roots[:, n].real, style, label=rf"$\gamma_{n + 1}$")
        right.plot(speeds, np.abs(roots[:, n].imag) * np.where(paired, (-1) ** n, 1), style)
    _zero_line(left)
    left.set(xlabel=_LABELS["speed"], ylabel="Real part (1/s)")
    right.set(xlabel=_LABELS["speed"], ylabel="Imaginary part (rad/s)")
    left.legend(frameon=False)
    caption = (
        "The two leading growth rates of one vehicle behind a leader at constant speed. "
        "It is locally stable where both real parts are negative."
    )
    return Plot("local_stability", caption, figure)


def _thresholds(case: _Case) -> Iterator[Plot]:
    """Only for a law with the paper's parameters; for any other, the maps serve."""
    law = case.controller
    if not {"c1", "c2", "eta", "td"} <= set(case.parameters):
        return
    time_gaps = np.linspace(0.5, 2.0, 11) * law.td

    def threshold(key: str, value: float) -> list[float | None]:
        laws = (law.with_parameters({key: value, "td": td}) for td in time_gaps)
        highest = 5 * law.parameters["c1"]
        return [least_stabilising(each, case.speed, "c1", highest, case.dynamics) for each in laws]

    given = threshold("c2", law.parameters["c2"])
    if all(least is None for least in given):
        return
    figure, panels = new_figure(1, 2, _TWO_PANELS, sharey=True)
    variants = (("c2", "$c_2$", "1/s²", (1, 4, 8)), ("eta", r"$\eta$", "1/s", (1, 0.6, 1.4)))
    for panel, (key, symbol, unit, factors) in zip(panels, variants, strict=True):
        for factor, style in zip(factors, ("-", "--", ":"), strict=True):
            value = factor * law.parameters[key]
            least = np.array(given if factor == 1 else threshold(key, value), dtype=float)
            panel.plot(time_gaps, least, style, label=f"{symbol} = {value:.3g} {unit}")
        panel.set(xlabel=_LABELS["td"], xlim=time_gaps[[0, -1]])
        panel.legend(frameon=False)
    panels[0].set(ylabel=_LABELS["c1"], ylim=0)
    caption = (
        f"The least safety weight that makes the string stable at {case.speed * KMH:.4g} km/h. "
        "Below a line it is unstable. A line is missing where no weight up to five times the "
        "given one is enough."
    )
    yield Plot("stability_thresholds", caption, figure)


def _dispersion(case: _Case) -> Plot:
    dispersion = Dispersion.of(case.controller, case.speed, case.dynamics, case.length)
    wave = case.wave_at(case.speed)
    k = np.linspace(0, min(3 * (wave.wavenumber or np.pi), np.pi), 301)[1:]
    figure, (left, right) = new_figure(1, 2, _TWO_PANELS)
    left.plot(k, dispersion.rate(k).real)
    right.plot(*_broken(k, dispersion.phase_velocity(k) * KMH), label="Phase velocity")
    right.plot(*_broken(k, dispersion.group_velocity(k) * KMH), "--", label="Group velocity")
    caption = f"Growth rate and velocities against wave number, at {case.speed * KMH:.4g} km/h."
    if wave.wavenumber:
        velocities = np.array([wave.phase_velocity, wave.group_velocity]) * KMH
        left.plot(wave.wavenumber, wave.growth_rate, "o", color="black")
        right.plot([wave.wavenumber] * 2, velocities, "o", color="black")
        caption += (
            f" Dots mark the fastest-growing wave, at a wave number of {wave.wavenumber:.3g}."
        )
    for panel, label in ((left, "Growth rate (1/s)"), (right, "Velocity (km/h)")):
        _zero_line(panel)
        panel.set(xlabel="Wave number $k$ (rad/vehicle)", ylabel=label, xlim=(0, k[-1]))
    right.legend(frameon=False)
    return Plot("dispersion", caption, figure)


def _gain(case: _Case) -> Plot:
    omega = np.geomspace(0.005, 3.0, 400)
    figure, (panel,) = new_figure(size=(5.5, 3.6))
    gain = np.abs(transfer(case.controller, case.speed, omega, case.dynamics))
    panel.semilogx(omega, gain)
    panel.axhline(1.0, color="grey", linewidth=0.6)
    panel.set(xlabel="Angular frequency (rad/s)", ylabel="Gain from vehicle to vehicle")
    caption = (
        f"The factor by which a vehicle passes on an oscillation at {case.speed * KMH:.4g} km/h. "
        f"Above 1, the oscillation grows along the string. The greatest gain is {gain.max():.3f}."
    )
    if case.controller.cooperative:
        caption += " It holds far from the tail, if disturbances do not grow at a given vehicle."
    return Plot("gain", caption, figure)


def _velocities(case: _Case) -> Iterator[Plot]:
    rows = [
        (wave.phase_velocity, wave.group_velocity, *(wave.signal_velocities or (None, None)))
        for wave in case.waves
    ]
    phase, group, lower, upper = np.array(rows, dtype=float).T * KMH
    if np.isnan(phase).all():
        return
    speeds = np.array(case.speeds)
    densities = np.array([1 / (equilibrium_gap(case.controller, v) + case.length) for v in speeds])
    figure, panels = new_figure(1, 2, _TWO_PANELS, sharey=True)
    axes = ((speeds * KMH, _LABELS["speed"]), (densities * PER_KM, "Density (veh/km)"))
    for panel, (x, label) in zip(panels, axes, strict=True):
        panel.plot(x, phase, label="Phase")
        panel.plot(x, group, "--", label="Group")
        panel.plot(x, lower, ":", color=COLOURS[2], label="Signal")
        panel.plot(x, upper, ":", color=COLOURS[2])
        panel.fill_between(x, lower, upper, color=COLOURS[2], alpha=0.12, linewidth=0)
        _zero_line(panel)
        panel.set(xlabel=label, xlim=(0, x.max()))
    panels[0].set(ylabel="Velocity (km/h)")
    panels[1].legend(frameon=False)
    caption = (
        "Velocities of the fastest-growing wave, in the road's frame. A disturbance grows between "
        "the two signal velocities. Where no line is drawn, traffic is string stable."
    )
    yield Plot("wave_velocities", caption, figure)


def _disturbances(case: _Case) -> Iterator[Plot]:
    """At the given speed, and at the middle speed of the widest other class."""
    own = case.wave_at(case.speed)
    speeds = [case.speed] if own.signal_velocities else []
    by_class: dict[str, list[float]] = {}
    for speed, wave in zip(case.speeds, case.waves, strict=True):
        if wave.signal_velocities and wave.instability != own.instability:
            by_class.setdefault(wave.instability, []).append(speed)
    speeds += [run[len(run) // 2] for run in sorted(by_class.values(), key=len, reverse=True)]
    if not (speeds := sorted(speeds[:2])):
        return
    figure, panels = new_figure(1, len(speeds), _TWO_PANELS if len(speeds) > 1 else (5.5, 3.6))
    for panel, speed in zip(panels, speeds, strict=True):
        _draw_disturbance(case, speed, panel)
    lines = [Line2D([], [], color="black", linestyle=style, linewidth=0.9) for style in ("--", ":")]
    names = ["Group velocity", "Signal velocities"]
    figure.legend(lines, names, loc="outside lower center", ncols=2, frameon=False)
    caption = "The disturbance Z(x, t) after a kick of size 1 at 0 km. Traffic moves upwards."
    yield Plot("disturbance", caption, figure)


def _draw_disturbance(case: _Case, speed: float, panel: Any) -> None:
    wave = case.wave_at(speed)
    assert wave.growth_rate and wave.signal_velocities  # only unstable speeds are drawn
    end = min(4 / wave.growth_rate, 3600.0)
    time, (lower, upper) = np.linspace(end / 30, end, 300), wave.signal_velocities
    margin = 0.25 * (max(upper, 0) - min(lower, 0))
    x = np.linspace(min(lower, 0) - margin, max(upper, 0) + margin, 300) * end
    z = disturbance(case.controller, speed, x[:, None], time, case.dynamics, case.length)
    image = panel.pcolormesh(time, x / 1000, z, cmap="RdBu", norm=CenteredNorm(), rasterized=True)
    panel.figure.colorbar(image, ax=panel, label="$Z$")
    for velocity, style in ((wave.group_velocity, "--"), (lower, ":"), (upper, ":")):
        panel.axline((0, 0), slope=(velocity or 0) / 1000, color="black", ls=style, lw=0.9)
    panel.set(xlabel="Time (s)", ylabel="Position (km)", xlim=(0, end))
    panel.set_title(f"{speed * KMH:.3g} km/h: {wave.instability}", fontsize="medium")


def _default_axes(case: _Case) -> tuple[Axis, Axis]:
    speeds = ("speed", 0.01 * case.controller.v0, 0.99 * case.controller.v0)
    if not case.parameters:
        return speeds, ("lag", 0.0, 1.0)
    key = "c1" if "c1" in case.parameters else case.parameters[0]
    low, high = sorted(case.controller.parameters[key] * factor for factor in (0.1, 1.6))
    return speeds, (key, low, high)


def _map(result: StabilityMap, name: str, case: _Case) -> Plot:
    figure, (panel,) = new_figure(size=(6.2, 4.0))
    x_unit, y_unit = (KMH if key in _SPEEDS else 1.0 for key in (result.x_name, result.y_name))
    x, y = result.x * x_unit, result.y * y_unit
    # Round off the grid's steps, by less than one cell.
    members = [(result.classes == kind).astype(float) for kind in CLASSES]
    codes = np.argmax([zoom(gaussian_filter(m, 0.7), 8, order=1) for m in members], axis=0)
    palette = ListedColormap(_CLASS_COLOURS)
    look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    panel.imshow(
        codes, palette, vmin=0, vmax=len(CLASSES) - 1, extent=(x[0], x[-1], y[0], y[-1]), **look
    )
    given = {"speed": case.speed, **asdict(case.dynamics), **case.controller.parameters}
    panel.plot(given[result.x_name] * x_unit, given[result.y_name] * y_unit, "+", color="black")
    labels = [_LABELS.get(key, key) for key in (result.x_name, result.y_name)]
    panel.set(xlabel=labels[0], ylabel=labels[1], xlim=x[[0, -1]], ylim=y[[0, -1]])
    patches = [
        Patch(color=_CLASS_COLOURS[c], label=CLASSES[c].capitalize()) for c in np.unique(codes)
    ]
    figure.legend(handles=patches, loc="outside right upper", frameon=False)
    at = "" if "speed" in (result.x_name, result.y_name) else f" at {case.speed * KMH:.4g} km/h"
    caption = f"String stability, and the class of instability{at}. A cross marks the given values."
    return Plot(name, caption, figure)


def _broken(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve with a gap at each jump, where another root takes the lead."""
    steps = np.abs(np.diff(y))
    neighbours = np.maximum(np.roll(steps, 1), np.roll(steps, -1))
    jumps = np.flatnonzero(steps > 5 * neighbours) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def _zero_line(panel: Any) -> None:
    panel.axhline(0.0, color="grey", linewidth=0.6)
