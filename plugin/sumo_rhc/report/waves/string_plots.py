"""Figures of a ring and a platoon."""

from collections.abc import Sequence

import numpy as np

from sumo_rhc.control.state import Array
from sumo_rhc.experiments.comparison.verdict import Comparison
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.platoons import Amplification
from sumo_rhc.report.common.style import SPEED_COLOURS, Plot, new_figure
from sumo_rhc.units import KMH


def ring_growth_plot(times: Array, speeds: Array, mode: int, comparison: Comparison) -> Plot:
    """The wave's amplitude over time, with each prediction's slope."""
    amplitude = 2 * KMH * abs(np.fft.fft(speeds, axis=1, norm="forward")[:, mode % speeds.shape[1]])
    if comparison.linear_theory_applies is False:  # the wave is no sine, and counts as a whole
        amplitude = np.sqrt(2) * KMH * speeds.std(axis=1)
    amplitude = np.maximum(amplitude, 1e-13)
    figure, (axes,) = new_figure(size=(7.0, 3.4))
    axes.semilogy(times, amplitude, linewidth=3, alpha=0.6, label="measured")
    anchor = len(times) // 2
    lines = {comparison.method: comparison.predicted}
    if not comparison.linear_theory_applies and comparison.linear_finite_step:
        lines["linear theory (does not apply)"] = comparison.linear_finite_step
    for (label, wave), style in zip(lines.items(), ("--", ":"), strict=False):
        if wave.growth_rate is not None:
            exponent = np.clip(wave.growth_rate * (times - times[anchor]), -30, 30)
            axes.plot(times, amplitude[anchor] * np.exp(exponent), style, label=label)
    axes.set(xlabel="time (s)", ylabel="amplitude (km/h)")
    axes.set_ylim(amplitude.min() / 3, amplitude.max() * 3)
    axes.legend(frameon=False)
    caption = (
        "The wave's amplitude. A prediction gives only a slope, and is drawn through the measured "
        f"value at {times[anchor]:g} s."
    )
    return Plot("growth", caption, figure)


def ring_shape_plot(panels: Sequence[tuple[str, Field, Comparison]]) -> Plot:
    """Space-time diagrams in which a wave shows however much it grows or fades."""
    figure, all_axes = new_figure(1, len(panels), (4.6 + 1.9 * len(panels), 3.6), sharey=True)
    for axes, (title, field, comparison) in zip(all_axes, panels, strict=True):
        known = np.isfinite(field.speed)
        speed = np.ma.array(field.speed, mask=~known)
        deviation = speed - speed.mean(axis=1, keepdims=True)
        scaled = deviation / np.maximum(abs(deviation).max(axis=1, keepdims=True), 1e-9)
        mesh = axes.pcolormesh(
            field.times,
            field.positions,
            scaled.T,
            cmap=SPEED_COLOURS,
            vmin=-1,
            vmax=1,
            shading="gouraud",
            rasterized=True,
        )
        if (velocity := comparison.measured.phase_velocity) is not None:
            title = f"{title}: {velocity * KMH:+.1f} km/h".lstrip(": ")
        axes.set_title(title, fontsize=11, parse_math=False)
        axes.set(xlabel="time (s)", facecolor="0.88")
    all_axes[0].set_ylabel("position on the ring (m)")
    bar = figure.colorbar(mesh, ax=all_axes, ticks=[-1, 0, 1])
    bar.ax.set_yticklabels(["slowest", "mean", "fastest"])
    caption = (
        "Speed around the ring, scaled to its range at each instant. Cars drive upwards, so "
        "stripes that fall are a wave against the traffic."
    )
    return Plot("space-time", caption, figure)


def amplification_plot(amplification: Amplification, predicted_gains: Sequence[float] = ()) -> Plot:
    amplitudes = KMH * np.array(amplification.amplitudes, dtype=float)
    cars = np.arange(len(amplitudes))
    figure, (axes,) = new_figure(size=(7.0, 3.4))
    axes.semilogy(cars, amplitudes, "o", markersize=4, label="measured")
    if predicted_gains:
        axes.plot(
            cars,
            amplitudes[0] * np.cumprod([1.0, *predicted_gains]),
            "--",
            label="transfer function",
        )
    axes.set(xlabel="car (0 leads)", ylabel="amplitude (km/h)")
    axes.legend(frameon=False)
    caption = "How far each car's speed swings. Cars that have not settled yet are left out."
    return Plot("amplification", caption, figure)
