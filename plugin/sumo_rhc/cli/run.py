"""`sumo-rhc run`, `probe` and `demo`."""

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

from typer import Argument, Exit, Option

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
from sumo_rhc.cli.output import progress, show, show_json, show_location, warn


def demo(out: Out = None, overwrite: Overwrite = False, json: Json = False) -> None:
    """Compare measured and predicted waves on a ring, for three controllers."""
    from sumo_rhc.api.run import demo
    from sumo_rhc.report.run.tables import demo_table

    result = demo(out=out, overwrite=overwrite)
    if json:
        show_json(result)
    else:
        show(demo_table(result.runs))
        show_location(result.folder)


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
    from sumo_rhc.api.interruption import Interrupted
    from sumo_rhc.api.options import overrides
    from sumo_rhc.api.run import run
    from sumo_rhc.report.run.tables import notes_of, run_summary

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
        with redirect_stdout(sys.stderr), progress("simulated seconds") as report:  # laws may print
            result = run(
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
    if json:
        show_json(result)
    else:
        show(*run_summary(result))
        show_location(result.folder)
    warn(notes_of(result))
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
