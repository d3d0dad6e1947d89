"""Measured waves, alone and beside their predictions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sumo_rhc.experiments.comparison.verdict import Check, Comparison, sentence
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.report.common.tables import (
    UNKNOWN,
    Table,
    growth_per_km,
    number,
    percent,
    rate,
    velocity,
)
from sumo_rhc.report.probe.tables import probe_tables
from sumo_rhc.report.waves.platoon_tables import amplification_table
from sumo_rhc.units import KMH, PER_HOUR, PER_KM

if TYPE_CHECKING:
    from sumo_rhc.measure.waves.congestion import Stretch
    from sumo_rhc.measure.waves.open_road import Spreading
    from sumo_rhc.measure.waves.platoons import Amplification

SIGNS = "A negative speed runs against the traffic. A wave with a negative growth rate dies out."
_QUANTITIES = {
    "phase_velocity": "wave speed (km/h)",
    "group_velocity": "group velocity (km/h)",
    "lower_signal_velocity": "lower signal velocity (km/h)",
    "upper_signal_velocity": "upper signal velocity (km/h)",
    "growth_rate": "growth rate (1/s)",
    "spatial_growth": "growth upstream (1/km)",
    "instability": "class",
    "verdict": "verdict",
    "trend": "the wave",
    "gain": "gain from car to car",
    "flow": "flow (veh/h)",
}
CHECK_HEADER = ("quantity", "measured", "predicted", "tolerance", "verdict")


def check_row(check: Check) -> tuple[str, ...]:
    def text(value: float | str | None, uncertainty: float | None = None) -> str:
        if value is None or isinstance(value, str):
            return value or UNKNOWN
        if check.quantity.endswith("velocity"):
            return velocity(value, uncertainty)
        if check.quantity == "spatial_growth":
            return growth_per_km(value, uncertainty)
        if check.quantity == "flow":
            return number(value, PER_HOUR)
        return rate(value, uncertainty) if check.quantity == "growth_rate" else f"{value:.4f}"

    verdict = "not measured" if check.measured is None else check.verdict
    measured = text(check.measured, check.uncertainty)
    values = measured, text(check.predicted), text(check.tolerance).lstrip("+")
    return (_QUANTITIES[check.quantity], *values, verdict)


def comparison_tables(comparison: Comparison) -> list[Table]:
    """Whichever tables this comparison can fill."""
    if comparison.probe:
        return probe_tables(comparison)
    if comparison.stretches:
        return [_stretch_comparisons(comparison.stretches)]
    if comparison.linear_finite_step:
        return [_ring(comparison)]
    if comparison.checks:
        rows = [check_row(check) for check in comparison.checks]
        return [Table(f"Measured against {comparison.method}", CHECK_HEADER, rows)]
    return measurement_tables(comparison.measured, comparison.spreading, comparison.amplification)


def measurement_tables(
    wave: Wave,
    spreading: Spreading | None,
    amplification: Amplification | None,
    stretches: Sequence[Stretch] = (),
) -> list[Table]:
    tables = []
    if spreading and spreading.found:
        tables.append(_spreading_table(spreading))
    elif wave.phase_velocity is not None:
        tables.append(_wave_table(wave))
    if amplification and amplification.gain:
        tables.append(amplification_table(amplification))
    return [*tables, _stretch_table(stretches)] if stretches else tables


def no_wave_text(wave: Wave) -> str:
    return f"No wave. {sentence(wave.reason)}" if wave.phase_velocity is None else ""


def verdict_text(comparison: Comparison) -> str:
    opening = {
        "agrees": "Measurement and prediction agree.",
        "differs": "Measurement and prediction DIFFER.",
        "inconclusive": "The comparison is inconclusive.",
    }.get(comparison.verdict, "")
    if opening:
        for check in comparison.checks:
            if check.quantity == "phase_velocity" and isinstance(check.measured, float):
                apart = abs(check.measured - float(check.predicted)) * KMH
                opening += f" The speeds are {apart:.2f} km/h apart."
    return f"{opening} {comparison.explanation}".strip()


def _wave_table(wave: Wave) -> Table:
    def within(value: float | None, uncertainty: float | None, factor: float = 1.0) -> str:
        spread = f" ± {number(uncertainty, factor)}" if value is not None and uncertainty else ""
        return number(value, factor) + spread

    rows = [
        ("wave speed (km/h)", velocity(wave.phase_velocity, wave.phase_velocity_uncertainty)),
        ("growth rate (1/s)", rate(wave.growth_rate, wave.growth_rate_uncertainty)),
        ("wavelength (m)", within(wave.wavelength, wave.wavelength_uncertainty)),
        ("period (s)", within(wave.period, wave.period_uncertainty)),
        ("amplitude (km/h)", within(wave.amplitude, wave.amplitude_uncertainty, KMH)),
    ]
    return Table(
        "Measured wave",
        (),
        rows,
        f"± is a 95% interval; on a ring, the spread within the record. {SIGNS}",
    )


def _spreading_table(spreading: Spreading) -> Table:
    lower, upper = spreading.signal_velocities or (None, None)
    below, above = spreading.signal_velocity_uncertainties or (None, None)
    rows = [
        ("class", spreading.instability or UNKNOWN),
        ("growth rate (1/s)", rate(spreading.growth_rate, spreading.growth_rate_uncertainty)),
        (
            "wave speed (km/h)",
            velocity(spreading.phase_velocity, spreading.phase_velocity_uncertainty),
        ),
        (
            "group velocity (km/h)",
            velocity(spreading.group_velocity, spreading.group_velocity_uncertainty),
        ),
        ("lower signal velocity (km/h)", velocity(lower, below)),
        ("upper signal velocity (km/h)", velocity(upper, above)),
    ]
    return Table("Measured spreading of the disturbance", (), rows, sentence(spreading.reason))


def _stretch_table(stretches: Sequence[Stretch]) -> Table:
    header = ("", "from–to (m)", "time (s)", "km/h", "veh/km per lane", "equipped", "wave (km/h)")
    rows = [
        (
            str(index),
            f"{each.start_position:.0f}–{each.end_position:.0f}",
            f"{each.start_time:.0f}–{each.end_time:.0f}",
            number(each.mean_speed, KMH),
            number(each.density, PER_KM),
            percent(each.equipped_share),
            velocity(each.wave.phase_velocity, each.wave.phase_velocity_uncertainty),
        )
        for index, each in enumerate(stretches, 1)
    ]
    return Table("Congested stretches", header, rows)


def _stretch_comparisons(comparisons: Sequence[Comparison]) -> Table:
    base = _stretch_table([each.stretch for each in comparisons if each.stretch])
    rows = [
        (*row, velocity(each.predicted.phase_velocity), each.verdict)
        for row, each in zip(base.rows, comparisons, strict=True)
    ]
    numbers: dict[str, list[str]] = {}
    for index, each in enumerate(comparisons, 1):
        numbers.setdefault(each.explanation, []).append(str(index))
    note = " ".join(f"({', '.join(which)}) {text}" for text, which in numbers.items())
    return Table(base.title, (*base.header, "predicted", "verdict"), rows, note)


def _ring(comparison: Comparison) -> Table:
    wave, applies = comparison.measured, comparison.linear_theory_applies
    rows = [
        (
            "measured in SUMO",
            velocity(wave.phase_velocity, wave.phase_velocity_uncertainty),
            rate(wave.growth_rate, wave.growth_rate_uncertainty),
        )
    ]
    caveat = "" if applies else " (does not apply)"
    for label, prediction in (
        (
            "piecewise-linear model",
            comparison.predicted if comparison.method and not applies else None,
        ),
        (f"linear theory, SUMO's step{caveat}", comparison.linear_finite_step),
        (f"linear theory, continuous time{caveat}", comparison.linear_continuous),
    ):
        if prediction:
            rows.append((label, velocity(prediction.phase_velocity), rate(prediction.growth_rate)))
    return Table("The wave on the ring", ("", "speed (km/h)", "growth rate (1/s)"), rows, SIGNS)
