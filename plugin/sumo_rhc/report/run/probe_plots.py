"""A probe's stretch on the network, its speeds over time, and its wave along the road."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.patches import Rectangle

from sumo_rhc.experiments.comparison.verdict import Comparison
from sumo_rhc.experiments.probe.result import Probe
from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.road.corridor import Corridor
from sumo_rhc.measure.road.network import Network
from sumo_rhc.measure.road.places import LaneShape
from sumo_rhc.report.common.network_plots import draw_roads, extent_of, flatness
from sumo_rhc.report.common.style import COLOURS, Plot, new_figure
from sumo_rhc.report.common.tables import growth_per_km, velocity
from sumo_rhc.report.waves.plots import draw_field
from sumo_rhc.units import KMH

_SURROUNDINGS = 3000.0  # m around the stretch; in a larger view it would vanish


def stretch_map(
    net: Path, shapes: Mapping[str, LaneShape], edges: Sequence[str], probe: Probe
) -> Plot:
    network = Network.read(net)
    corridor = Corridor.along(network, edges)
    places, points = [], []
    for edge in edges:
        lanes = [lane for lane in network.edges[edge] if lane.id in corridor.placements]
        lane = lanes[len(lanes) // 2]
        along, placement = np.linspace(0, lane.length, 200), corridor.placements[lane.id]
        places.append(placement.start + placement.scale * along)
        points.append(shapes[lane.id].at(along))
    distances, (xs, ys) = np.concatenate(places), np.concatenate(points).T

    def path(start: float, length: float) -> tuple[Array, Array]:
        at = np.linspace(start, start + length, 60)
        return np.interp(at, distances, xs), np.interp(at, distances, ys)

    stretch = path(probe.stretch_start, probe.stretch_length)
    centre = np.mean(stretch, axis=1)
    view = extent_of(np.concatenate([shape.points for shape in shapes.values()]))
    view = view.clip(centre - _SURROUNDINGS, centre + _SURROUNDINGS)
    figure, (axes,) = new_figure(size=(8.0, float(np.clip(7.5 / flatness(view) + 1.2, 2.3, 6.0))))
    style = {"linewidth": 5, "solid_capstyle": "butt", "zorder": 3}
    axes.plot(*stretch, label="measured stretch", **style)
    axes.plot(*path(probe.zone_start, probe.zone_length), label="zone", **style)
    draw_roads(axes, shapes, view)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    caption = "The probe on the network. Traffic drives from the measured stretch into the zone."
    return Plot("stretch", caption, figure)


def queue_plot(field: Field, probe: Probe) -> Plot:
    figure, (axes,) = new_figure(size=(8.0, 4.2))
    mesh = draw_field(axes, field, max_speed=1.3 * (probe.speed + probe.amplitude))
    figure.colorbar(mesh, ax=axes, label="speed (km/h)", extend="max")
    for border in (probe.zone_start, probe.zone_start + probe.zone_length):
        axes.axhline(border, color="black", linewidth=0.8)
    caption = (
        "Speed over time and position. Traffic drives upwards. The zone lies between the lines."
    )
    if queue := probe.queue:
        size = queue.end_time - queue.start_time, queue.end_position - queue.start_position
        corner = queue.start_time, queue.start_position
        axes.add_patch(Rectangle(corner, *size, fill=False, linestyle="--", linewidth=1.2))
        caption += " The wave is fitted inside the dashed box."
    return Plot("space-time", caption, figure)


def profile_plot(comparison: Comparison) -> Plot:
    """For a probe that has a profile."""
    probe, measured, predicted = comparison.probe, comparison.measured, comparison.predicted
    assert probe and probe.profile
    upstream = probe.zone_start - np.array(probe.profile.positions)
    delays = -np.array(probe.profile.phases) * probe.period / (2 * np.pi)
    amplitudes = KMH * np.array(probe.profile.amplitudes)
    figure, (left, right) = new_figure(1, 2, (9.0, 3.8))
    speed = velocity(measured.phase_velocity, measured.phase_velocity_uncertainty)
    growth = growth_per_km(measured.spatial_growth, measured.spatial_growth_uncertainty)
    dots = {"marker": "o", "linestyle": "", "markersize": 4}
    left.plot(upstream, delays, label=f"measured: {speed} km/h", **dots)
    right.plot(upstream, amplitudes, label=f"measured: {growth} /km", **dots)
    if predicted.phase_velocity and predicted.spatial_growth is not None:
        weights = amplitudes**2 + 1e-300
        offsets = upstream - np.average(upstream, weights=weights)
        speed = velocity(predicted.phase_velocity, predicted.phase_velocity_uncertainty)
        growth = growth_per_km(predicted.spatial_growth, predicted.spatial_growth_uncertainty)
        line = np.average(delays, weights=weights) - offsets / predicted.phase_velocity
        left.plot(upstream, line, color=COLOURS[1], label=f"predicted: {speed} km/h")
        level = np.average(np.log(amplitudes + 1e-300), weights=weights)
        line = np.exp(level + predicted.spatial_growth * offsets)
        right.plot(upstream, line, color=COLOURS[1], label=f"predicted: {growth} /km")
    left.set(ylabel="phase, as the crest's delay (s)")
    right.set(ylabel="amplitude (km/h)", ylim=(0, 1.35 * amplitudes.max() + 1e-9))
    for axes in (left, right):
        axes.set(xlabel="distance upstream of the zone (m)")
        axes.legend(frameon=False, fontsize=9, loc="upper left")
    caption = (
        "The sine fitted at each place. A prediction gives only a slope, and is drawn through the "
        "middle of the measured points."
    )
    return Plot("forced-wave", caption, figure)
