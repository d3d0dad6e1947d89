"""A probe's wave, measured and set beside its prediction."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.errors import InputError, SimulationError
from sumo_rhc.experiments.comparison.conditions import as_run
from sumo_rhc.experiments.comparison.queue_fleet import FleetReader, Member, QueueFleet
from sumo_rhc.experiments.comparison.verdict import (
    Comparison,
    sentence,
)
from sumo_rhc.experiments.folder import FIELD, TRAJECTORIES
from sumo_rhc.experiments.probe.judgement import judge, scatter_about
from sumo_rhc.experiments.probe.pilot import Setup
from sumo_rhc.experiments.probe.prediction import predict
from sumo_rhc.experiments.probe.result import FleetShare, Probe
from sumo_rhc.experiments.run.result import RunResult
from sumo_rhc.measure.fields import Field, Grid
from sumo_rhc.measure.trajectories import scan_trajectories
from sumo_rhc.measure.waves.forced import LEAST_PERIODS, find_queue, measure_forced
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.notes import Note
from sumo_rhc.scenario.staging import Staged

_SHOWN = 200.0  # m, before the stretch and after the zone
_NOT_PLAIN = Note(
    "warning",
    "The stretch is not plain: traffic joins, leaves, meets a light or changes lanes on it. "
    "That alone can move the wave's speed by 5 km/h.",
)


def with_forced_wave(
    result: RunResult, staged: Staged, law: Controller, kinds: Sequence[VehicleKind], setup: Setup
) -> RunResult:
    """The result with its wave. Also stores the field around the stretch."""
    layout, chosen = setup.layout, setup.settings.probe
    assert chosen
    rows = scan_trajectories(Path(result.folder, TRAJECTORIES))
    probe = Probe(
        **chosen.model_dump(),
        stretch_start=layout.stretch_start,
        zone_start=layout.zone_start,
        lanes=layout.corridor.lane_counts[layout.edge],
        demand=setup.demand,
        plain=layout.plain,
    )
    located = layout.corridor.locate(rows).filter(pl.col("time") >= result.begin + result.warmup)
    interval = staged.settings.output.record_interval or 1.0
    shown = (
        max(layout.stretch_start - _SHOWN, 0.0),
        min(layout.zone_start + layout.zone_length + _SHOWN, layout.corridor.length),
    )
    if around := _field(located, shown, interval, probe.lanes):
        around.save(Path(result.folder, FIELD))
    forced = located.filter(pl.col("time") >= probe.start)
    field = _field(forced, (layout.stretch_start, layout.stretch_end), interval, probe.lanes)
    settings = as_run(staged.settings, result.ballistic, result.end)
    waves = compare_forced(
        field, probe, FleetReader(settings, staged, law, kinds, layout.corridor, rows)
    )
    note = "The probe's zone is a bottleneck, so the traffic metrics are not the scenario's own."
    notes = (
        *result.notes,
        Note("warning", note),
        *setup.notes,
        *([] if probe.plain else [_NOT_PLAIN]),
    )
    return replace(result, waves=waves, corridor=layout.corridor.edges, notes=notes)


def compare_forced(field: Field | None, probe: Probe, fleets: FleetReader) -> Comparison:
    """`field` is that of the stretch, from the time when the zone is switched on."""
    queue = find_queue(field, probe.speed, probe.period) if field else None
    if field is None or queue is None:
        reason = f"no queue stood before the zone for {LEAST_PERIODS + 2} periods"
        remedy = "Lower --speed, raise the demand, or set a later --end."
        return Comparison(
            Wave(reason=reason), "no wave", f"{sentence(reason)} {remedy}", probe=probe
        )
    probe = replace(probe, queue=queue)
    if not probe.amplitude:
        reason = "the zone's speed does not swing, so no wave is forced"
        return Comparison(Wave(reason=reason), "no wave", sentence(reason), probe=probe)

    wave, profile, crests = measure_forced(field, queue, probe.period)
    extent = (queue.start_position, queue.end_position), (queue.start_time, queue.end_time)
    fleet = fleets.within(*extent)
    probe = replace(probe, profile=profile, override_share=fleet.override_share)
    assert fleet.settings.probe
    try:
        forecast = predict(fleet, queue.speed, fleet.settings.probe)
    except (InputError, SimulationError) as error:
        return Comparison(wave, "no theory", str(error), probe=probe)
    shares = tuple(_share(fleet, member) for member in fleet.members)
    scatter = scatter_about(crests, queue, fleet, fleets, forecast) if crests else None
    return judge(wave, scatter, forecast, replace(probe, fleet=shares))


def _field(
    rows: pl.LazyFrame, extent: tuple[float, float], interval: float, lanes: int
) -> Field | None:
    """Between two places of the corridor; None if nobody drove there."""
    rows = rows.filter(pl.col("distance").is_between(*extent))
    first, last = rows.select(first=pl.min("time"), last=pl.max("time")).collect().row(0)
    if first is None or first == last:
        return None
    grid = Grid(first, last, interval, extent[0], extent[1] - extent[0])
    return grid.field(rows.with_columns(duration=pl.lit(interval)), np.full(grid.columns, lanes))


def _share(fleet: QueueFleet, member: Member) -> FleetShare:
    driver = fleet.law.name if member.equipped else member.driver.attributes["carFollowModel"]
    kind = member.kind
    return FleetShare(kind.type, member.equipped, member.share, kind.length, driver)
