"""What a probe chose, who was in its queue, and its wave beside the prediction."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sumo_rhc.experiments.comparison.verdict import Comparison
from sumo_rhc.report.common.tables import UNKNOWN, Table, growth_per_km, number, percent, velocity
from sumo_rhc.units import KMH, PER_HOUR

if TYPE_CHECKING:
    from sumo_rhc.experiments.probe.result import Probe


def probe_tables(comparison: Comparison) -> list[Table]:
    assert comparison.probe
    tables = [_choices(comparison.probe)]
    if comparison.probe.fleet:
        tables.append(_fleet(comparison.probe))
    if comparison.measured.phase_velocity or comparison.predicted.phase_velocity:
        tables.append(_wave(comparison))
    return tables


def _choices(probe: Probe) -> Table:
    lanes = f"{probe.lanes} lane{'s' * (probe.lanes > 1)}"
    rows = [
        ("zone", f"{probe.zone_length:g} m long, from {probe.position:g} m on edge {probe.edge}"),
        (
            "top speed there",
            f"{probe.speed * KMH:.3g} ± {probe.amplitude * KMH:.2g} km/h, with a period of "
            f"{probe.period:g} s, from {probe.start:g} s on",
        ),
        ("stretch", f"{probe.stretch_length:g} m before the zone, on {lanes}"),
        ("demand", f"{probe.demand * PER_HOUR:,.0f} veh/h per lane in the pilot run"),
    ]
    if queue := probe.queue:
        length = queue.end_position - queue.start_position
        times = f"from {queue.start_time:.0f} to {queue.end_time:.0f} s"
        rows.append(("queue", f"{queue.speed * KMH:.1f} km/h, over {length:.0f} m, {times}"))
    if probe.profile:
        rows.append(("forced wave", f"{probe.profile.explained:.0%} of the variance of its speeds"))
    if probe.override_share is not None:
        rows.append(("law overridden", f"{percent(probe.override_share)} of equipped time there"))
    note = "To choose otherwise, use --edge, --speed, --period or --set probe.KEY=VALUE."
    return Table("The probe", (), rows, note)


def _fleet(probe: Probe) -> Table:
    rows = [
        (each.type, each.driver, percent(each.share), number(each.length))
        for each in sorted(probe.fleet, key=lambda each: -each.share)
    ]
    if len(rows) > 12:  # a distribution may give every vehicle a type of its own
        rest = 1 - sum(sorted((each.share for each in probe.fleet), reverse=True)[:11])
        rows[11:] = [(f"{len(rows) - 11} more", "", percent(rest), "")]
    return Table("The fleet in the queue", ("type", "driver", "share", "length (m)"), rows)


def _wave(comparison: Comparison) -> Table:
    checks, rows = {check.quantity: check for check in comparison.checks}, []
    for label, quantity, text in (
        ("wave speed (km/h)", "phase_velocity", velocity),
        ("growth upstream (1/km)", "spatial_growth", growth_per_km),
    ):
        values = (
            text(getattr(wave, quantity), getattr(wave, f"{quantity}_uncertainty"))
            for wave in (comparison.measured, comparison.predicted)
        )
        check = checks.get(quantity)
        allowed = text(check.tolerance).lstrip("+") if check else UNKNOWN
        rows.append((label, *values, allowed, check.verdict if check else comparison.verdict))
    note = (
        "± is a 95% interval. A negative speed runs against the traffic. A wave with a negative "
        "growth fades on its way upstream."
    )
    return Table(
        "The forced wave", ("", "measured", "predicted", "tolerance", "verdict"), rows, note
    )
