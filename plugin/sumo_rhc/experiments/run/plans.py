"""From the settings to what the loop is asked to do."""

import math
from dataclasses import replace
from pathlib import Path

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.cosim.plan import FleetPlan, Plan
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import SUMO, TRAJECTORIES
from sumo_rhc.scenario.settings import UNLIMITED, HardwareSettings, SafetySettings, Settings
from sumo_rhc.scenario.staging import Staged
from sumo_rhc.scenario.sumo_models import SUMO_MODELS


def fleet_plan(settings: Settings, law: Controller) -> FleetPlan:
    fleet, sumo_model = settings.fleet, law.name in SUMO_MODELS
    safety = settings.safety
    if sumo_model and safety.max_deceleration == UNLIMITED:  # as in every config of format 1
        safety = safety.model_copy(update={"max_deceleration": None})
    ours_only = (settings.hardware, safety, fleet.min_speed_limit, fleet.edges)
    if sumo_model and ours_only != (HardwareSettings(), SafetySettings(), 0.0, ()):
        raise InputError(
            f"{law.name} is SUMO's own model, on which [hardware], [safety], fleet.edges and "
            "fleet.min_speed_limit have no effect. Remove them."
        )
    if not sumo_model:
        law.check()
    return FleetPlan(
        controller=law,
        penetration=fleet.penetration,
        seed=settings.simulation.seed or 0,
        types=fleet.types,
        min_speed_limit=fleet.min_speed_limit,
        edges=fleet.edges,
        envelope=safety.envelope,
        handover=safety.handover,
        max_deceleration=_braking_limit(safety),
        hardware=Hardware(**settings.hardware.model_dump()),
        sumo_model=sumo_model,
    )


def _braking_limit(safety: SafetySettings) -> float | None:
    limit = safety.max_deceleration
    if limit is None:  # without the envelope, only the law's own braking avoids contact
        return None if safety.envelope else math.inf
    return math.inf if limit == UNLIMITED else float(limit)


def loop_plan(staged: Staged, fleet: FleetPlan, folder: Path) -> Plan:
    settings, simulation = staged.settings, staged.settings.simulation
    fleet = replace(
        fleet, seed=simulation.seed or 0, types=staged.types, ballistic=simulation.ballistic
    )
    if staged.string:  # its cars are placed already, and it has one lane
        fleet = replace(fleet, penetration=1.0, handover=False)
    return Plan(
        arguments=staged.arguments,
        start_in=staged.start_in,
        folder=folder / SUMO,
        backend=simulation.backend,
        gui=simulation.gui,
        end=simulation.end,
        warmup=settings.measure.warmup,
        stop_when_empty=not (staged.inputs.has_calibrators and simulation.end),
        fleet=fleet,
        trajectories=folder / TRAJECTORIES if settings.output.trajectories else None,
        record_interval=settings.output.record_interval or 1.0,
        leader=staged.leader,
        idle_until=simulation.end if staged.redirection.has_outputs else None,
    )
