"""Measured waves beside their predictions."""

from collections.abc import Sequence

from sumo_rhc.experiments.comparison.verdict import Check, Comparison
from sumo_rhc.report.common.tables import (
    SIGNS,
    UNKNOWN,
    Table,
    growth_per_km,
    number,
    rate,
    velocity,
)
from sumo_rhc.report.probe.tables import probe_tables
from sumo_rhc.report.waves.tables import measurement_tables, stretch_table
from sumo_rhc.units import KMH, PER_HOUR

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


def _stretch_comparisons(comparisons: Sequence[Comparison]) -> Table:
    base = stretch_table([each.stretch for each in comparisons if each.stretch])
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
