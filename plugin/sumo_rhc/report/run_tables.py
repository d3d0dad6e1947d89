"""A run's figures as tables."""

from collections.abc import Sequence
from pathlib import Path

from sumo_rhc.experiments.results import RunResult
from sumo_rhc.measure.traffic import LABELS
from sumo_rhc.report.tables import Table, number, percent, rate, velocity
from sumo_rhc.report.wave_tables import SIGNS


def headline(run: RunResult) -> str:
    update = "ballistic" if run.ballistic else "Euler"
    share = f"{run.penetration * 100:.4g}%"
    return (
        f"{Path(run.controller).name} in {share} of the cars, seed {run.seed}, "
        f"{run.begin:g} to {run.end:g} s in {update} steps of {run.step_length:g} s"
    )


def warnings_of(run: RunResult) -> list[str]:
    unfinished = f"This run is not complete ({run.status} at {run.end:g} s). {run.reason}"
    return [*([unfinished] if run.status != "complete" else []), *run.notes]


def control_table(run: RunResult) -> Table:
    vehicles, safety = run.vehicles, run.safety
    rows = [
        ("vehicles departed", number(vehicles.departed)),
        ("  that may be equipped", number(vehicles.eligible)),
        ("  equipped", f"{vehicles.equipped:,} ({percent(vehicles.achieved_share)})"),
        ("collisions", number(safety.collisions)),
        ("  caused by an equipped car", number(safety.collisions_by_equipped)),
        ("teleports", number(safety.teleports)),
        ("emergency brakings", number(safety.emergency_brakings)),
    ]
    shares = [
        ("equipped time driven by the law", safety.law_share),
        ("  overridden by the envelope", safety.override_share),
        ("  handed to SUMO for lane changes", safety.handover_share),
        ("  switched off", safety.off_share or None),
        ("equipped time cooperating", safety.cooperating_share or None),
    ]
    rows += [(label, percent(share)) for label, share in shares if share is not None]
    return Table("Fleet and safety", (), rows)


def traffic_table(run: RunResult) -> Table:
    groups = {
        "all": run.traffic,
        "equipped": run.traffic.equipped,
        "others": run.traffic.unequipped,
    }
    if run.vehicles.equipped in (0, run.vehicles.departed):
        groups = {"all": groups["all"]}
    rows = [
        (
            label.heading,
            *(number(getattr(group, key), label.factor) for group in groups.values()),
        )
        for key, label in LABELS.items()
        if getattr(run.traffic, key) is not None
    ]
    note = f"The first {run.warmup:g} s are left out as warm-up." if run.warmup else ""
    return Table("Traffic", ("", *groups), rows, note)


def collision_table(run: RunResult) -> Table:
    def named(vehicle: str, equipped: bool) -> str:
        return f"{vehicle} (equipped)" if equipped else vehicle

    rows = [
        (
            f"{each.time:g}",
            named(each.collider, each.collider_equipped),
            named(each.victim, each.victim_equipped),
            each.lane,
            each.kind,
        )
        for each in run.safety.collision_events[:20]
    ]
    note = "The first 20; summary.json lists more." if run.safety.collisions > len(rows) else ""
    return Table("Collisions", ("time (s)", "ran into", "was hit", "lane", "kind"), rows, note)


def demo_table(runs: Sequence[RunResult]) -> Table:
    rows = []
    for run in runs:
        waves, linear = run.waves, run.waves.linear_finite_step
        sources = [
            ("measured in SUMO", waves.measured, ""),
            (waves.method or "", waves.predicted, waves.verdict),
        ]
        if linear and not waves.linear_theory_applies:
            sources.append(("linear theory", linear, "not valid"))
        for index, (label, wave, verdict) in enumerate(sources):
            values = velocity(wave.phase_velocity), rate(wave.growth_rate)  # type: ignore[attr-defined]
            rows.append(("" if index else run.controller, label, *values, verdict))
    note = (
        f"{SIGNS} acc and cacc are the paper's laws as printed. They react to closing in but not "
        "to falling back, so they have a kink at equilibrium, and the paper's linear theory does "
        "not describe them. It does describe acc-two-sided, which reacts to both."
    )
    title = f"One small wave on a ring of {runs[0].vehicles.departed} automated cars"
    return Table(
        title, ("controller", "source", "wave (km/h)", "growth (1/s)", "verdict"), rows, note
    )
