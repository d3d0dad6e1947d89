"""One run: stage the scenario, simulate it, and evaluate what it left on disk."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.hardware import Hardware
from sumo_rhc.control.state import Array
from sumo_rhc.cosim.plan import FleetPlan, Outcome, Plan
from sumo_rhc.cosim.process import Progress, simulate
from sumo_rhc.errors import InputError, SimulationError, cannot_write, suggestion
from sumo_rhc.experiments.evaluation import bare_result, evaluate
from sumo_rhc.experiments.folder import CONFIG, SUMMARY, SUMO, TRAJECTORIES, save_summary
from sumo_rhc.experiments.results import RunResult
from sumo_rhc.measure.network import Network
from sumo_rhc.scenario.settings import HardwareSettings, SafetySettings, Settings
from sumo_rhc.scenario.settings_file import save_settings
from sumo_rhc.scenario.staging import Staged, stage
from sumo_rhc.scenario.sumo_models import SUMO_MODELS, load_controller


def run_scenario(
    settings: Settings,
    folder: Path,
    law: Controller | None = None,
    progress: Progress | None = None,
) -> RunResult:
    """Run into `folder`, which holds no results yet (see `folder.results_folder`).

    A run that fails or is interrupted on the way returns what it has, with that status. Bad input
    raises `InputError`; if it comes to light on the way, the results so far are stored first.
    """
    law = law or load_controller(settings.controller)
    fleet = fleet_plan(settings, law)
    folder = folder.resolve()
    staged = stage(settings, law, folder / SUMO, _read_profile)
    _check_edges(staged)
    settings = staged.settings
    parameters = settings.controller.model_copy(update=dict(law.parameters))
    save_settings(settings.model_copy(update={"controller": parameters}), folder / CONFIG)
    # If this process is killed, the folder must not pass for a finished run.
    save_summary(
        bare_result(staged, law, Outcome(reason="The run has not finished."), folder), folder
    )

    try:
        outcome = simulate(_plan(staged, fleet, folder), progress)
    except InputError as error:
        outcome = Outcome("failed", str(error), bad_input=True)
    if outcome.status == "failed" and not outcome.fleet.vehicle_steps:
        (folder / SUMMARY).unlink()  # nothing to keep
        raise (InputError if outcome.bad_input else SimulationError)(outcome.reason)
    unmeasured = outcome
    if outcome.status == "complete":
        unmeasured = replace(outcome, status="interrupted", reason="The run was not evaluated.")
    result = bare_result(staged, law, unmeasured, folder)
    with suppress(KeyboardInterrupt):
        save_summary(result, folder)
        if outcome.time is not None:
            evaluated = evaluate(staged, law, outcome, folder)
            try:
                save_summary(evaluated, folder)
                result = evaluated
            except OSError as error:
                result = replace(result, status="failed", reason=cannot_write(error))
    if outcome.bad_input:
        raise InputError(outcome.reason)
    return result


def fleet_plan(settings: Settings, law: Controller) -> FleetPlan:
    fleet, sumo_model = settings.fleet, law.name in SUMO_MODELS
    ours_only = (settings.hardware, settings.safety, fleet.min_speed_limit, fleet.edges)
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
        envelope=settings.safety.envelope,
        handover=settings.safety.handover,
        hardware=Hardware(**settings.hardware.model_dump()),
        sumo_model=sumo_model,
    )


def _plan(staged: Staged, fleet: FleetPlan, folder: Path) -> Plan:
    settings, simulation = staged.settings, staged.settings.simulation
    fleet = replace(fleet, seed=simulation.seed or 0, types=staged.types)
    if staged.string:  # its cars are placed already, and it has one lane
        fleet = replace(fleet, penetration=1.0, handover=False)
    return Plan(
        arguments=staged.arguments,
        start_in=staged.options.config.parent,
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


def _check_edges(staged: Staged) -> None:
    """Now, and not after hours of simulation."""
    named = staged.settings.measure.model_dump(exclude={"warmup"}, exclude_none=True)
    edges = Network.read(staged.net).edges if named else {}
    for key, edge in named.items():
        if edge not in edges:
            raise InputError(
                f"measure.{key}: the network has no edge '{edge}'. {suggestion(edge, edges)}"
            )


def _read_profile(path: Path) -> tuple[Array, Array]:
    from sumo_rhc.measure.sources import read_columns  # polars is slow to import

    times, speeds = read_columns(path, ("time", "speed"))
    if len(times) < 2 or speeds.min() < 0 or speeds.max() > 80:
        raise InputError(
            f"{path} needs two rows or more, with speeds from 0 to 80 m/s. "
            "If they are in km/h, write speed [km/h] in the header."
        )
    return times, speeds
