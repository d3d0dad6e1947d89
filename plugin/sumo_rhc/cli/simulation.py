"""The commands that run SUMO: `demo`, `run`, `probe`, `study` and `validate`."""

from collections.abc import Callable, Mapping
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Argument, Exit, Option

import sumo_rhc
from sumo_rhc.cli.options import (
    ControllerName,
    End,
    Fleet,
    Json,
    Out,
    Overwrite,
    Scenario,
    Set,
    assignments,
)
from sumo_rhc.cli.output import conclude, progress, warn
from sumo_rhc.errors import InputError
from sumo_rhc.results import Interrupted


def demo(out: Out = None, overwrite: Overwrite = False, json: Json = False) -> None:
    """Compare measured and predicted waves on a ring, for three controllers."""
    from sumo_rhc.report.run.tables import demo_summary

    result = sumo_rhc.demo(out=out, overwrite=overwrite)
    conclude(result, demo_summary(result), json, result.folder)


def _simulate(
    more: Mapping[str, object],
    scenario: Scenario,
    sumo_options: Annotated[
        list[str] | None, Argument(metavar="[-- SUMO OPTIONS]", help="Passed on to SUMO.")
    ] = None,
    controller: ControllerName = None,
    fleet: Fleet = None,
    penetration: Annotated[
        str | None,
        Option(metavar="SHARE", help="Share of cars equipped: 0.3 or 30%. Default: all."),
    ] = None,
    types: Annotated[
        str | None, Option(metavar="ID,...", help="Types to equip. Default: passenger cars.")
    ] = None,
    seed: Annotated[str | None, Option(metavar="N", help="For SUMO, and who is equipped.")] = None,
    begin: Annotated[str | None, Option(metavar="T", help="When to start, in seconds.")] = None,
    end: End = None,
    step_length: Annotated[
        str | None, Option(metavar="S", help="Default: the scenario's, or else 0.1.")
    ] = None,
    record_interval: Annotated[
        str | None, Option(metavar="S", help="Seconds between trajectory rows. Default: 1.")
    ] = None,
    no_trajectories: Annotated[bool, Option("--no-trajectories", help="Record none.")] = False,
    no_report: Annotated[bool, Option("--no-report", help="Write no report.html.")] = False,
    animation: Annotated[bool, Option("--animation", help="Add a film to the report.")] = False,
    backend: Annotated[
        str | None, Option(metavar="libsumo|traci", help="Default: libsumo, the faster.")
    ] = None,
    gui: Annotated[bool, Option("--gui", help="Watch in sumo-gui.")] = False,
    settings: Set = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    from sumo_rhc.api.options import overrides
    from sumo_rhc.report.run.tables import run_summary

    flags = {
        "fleet.groups": fleet,
        "fleet.types": types,
        "simulation.seed": seed,
        "simulation.begin": begin,
        "simulation.step_length": step_length,
        "simulation.backend": backend,
        "simulation.gui": gui or None,
        "simulation.sumo_options": sumo_options or None,
        "output.record_interval": record_interval,
        "output.trajectories": False if no_trajectories else None,
        "output.report": False if no_report else None,
        "output.animation": animation or None,
    }
    chosen = overrides(assignments(settings), None, {**flags, **more})
    interrupted = False
    try:
        with progress("simulated seconds") as report:
            result = sumo_rhc.run(
                scenario,
                controller=controller,
                penetration=penetration,
                end=end,
                settings=chosen,
                out=out,
                overwrite=overwrite,
                progress=report,
            )
    except Interrupted as interruption:
        result, interrupted = interruption.result, True
    conclude(result, run_summary(result), json, result.folder)
    if interrupted and result.status == "complete":
        warn(["The run is complete, but its report was interrupted."])
    if interrupted or result.status != "complete":
        raise Exit(1)


def run_command(settings_of: Callable[..., Mapping[str, object]]) -> Callable[..., None]:
    """A command with every option of a run, after those from which `settings_of` makes settings."""
    own = signature(settings_of).parameters
    shared = list(signature(_simulate).parameters.values())[1:]

    @wraps(settings_of)
    def command(**options: Any) -> None:
        _simulate(settings_of(**{name: options.pop(name) for name in own}), **options)

    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in (*own.values(), *shared)]
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return command


@run_command
def run() -> dict[str, object]:
    """Simulate a scenario with equipped cars."""
    return {}


@run_command
def probe(
    edge: Annotated[
        str | None, Option("--edge", metavar="EDGE", help="The edge on which the zone starts.")
    ] = None,
    speed: Annotated[
        str | None, Option(metavar="V", help="The zone's mean top speed: 3 (m/s) or 10km/h.")
    ] = None,
    period: Annotated[
        str | None, Option(metavar="T", help="The period of its swing, in seconds. Default: 60.")
    ] = None,
) -> dict[str, object]:
    """Force a wave on a road, and compare it with the theory. A pilot run finds the place."""
    return {"probe": {}, "probe.edge": edge, "probe.speed": speed, "probe.period": period}


def study(
    scenario: Scenario,
    controller: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Laws to compare, gaps-only, sumo-acc and sumo-cacc."),
    ] = None,
    penetration: Annotated[
        list[str] | None,
        Option(metavar="0,0.5,1", help="Shares equipped. Default: 0,25%,50%,75%,100%."),
    ] = None,
    seeds: Annotated[int | None, Option(metavar="COUNT", help="Runs per case. Default: 5.")] = None,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=V1,V2", help="Another setting to vary, such as controller.td=1,1.5."),
    ] = None,
    probe: Annotated[
        bool,
        Option("--probe", help="Force a wave in each run, and plot it beside the prediction."),
    ] = False,
    fleet: Fleet = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="Runs at a time. Default: one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    keep_runs: Annotated[
        bool, Option("--keep-runs", help="Keep each run's trajectories and SUMO's outputs.")
    ] = False,
    end: End = None,
    settings: Set = None,
    out: Out = None,
    json: Json = False,
) -> None:
    """Compare controllers over penetration rates and seeds. The same command resumes."""
    from sumo_rhc.api.options import overrides
    from sumo_rhc.report.study.methods import study_summary

    varied = {key: _items([values]) for key, values in assignments(vary, "--vary").items()}
    if len(varied) < len(vary or ()):
        raise InputError("--vary names a key twice. Give all its values at once, as KEY=V1,V2.")
    named = {"simulation.end": end, "fleet.groups": fleet}
    try:
        with progress("runs") as report:
            result = sumo_rhc.study(
                scenario,
                controllers=_items(controller) if controller else None,
                penetrations=_items(penetration) if penetration else None,
                seeds=seeds,
                vary=varied or None,
                probe=probe,
                settings=overrides(assignments(settings), None, named),
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                keep_runs=keep_runs,
                progress=report,
            )
    except Interrupted as interruption:
        result = interruption.result
    conclude(result.summary(), study_summary(result), json, result.folder)
    if result.status != "complete":
        raise Exit(1)


def _items(lists: list[str]) -> list[str]:
    return [item.strip() for text in lists for item in text.split(",") if item.strip()]


def validate(
    quick: Annotated[bool, Option("--quick", help="A short set of cases.")] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Check measured waves against predicted ones, case by case."""
    from sumo_rhc.report.validation import validation_summary

    with progress("runs") as report:
        result = sumo_rhc.validate(quick=quick, out=out, overwrite=overwrite, progress=report)
    conclude(result, validation_summary(result), json, result.folder)
    if not result.passed:
        raise Exit(1)
