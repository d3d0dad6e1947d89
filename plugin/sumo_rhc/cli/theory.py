"""`sumo-rhc theory`."""

import sys
from contextlib import redirect_stdout
from typing import Annotated

from typer import Option

from sumo_rhc.cli.options import ControllerName, Json, Out, Overwrite, Set, assignments, ranges_of
from sumo_rhc.cli.output import show, show_json, show_location


def theory(
    controller: ControllerName = None,
    speed: Annotated[str, Option(metavar="V", help="The equilibrium speed.")] = "54km/h",
    settings: Set = None,
    ranges: Annotated[
        list[str] | None,
        Option("--map", metavar="NAME=LOW:HIGH", help="Twice, with --out: a stability map."),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Analyse a law: equilibrium, stability and waves."""
    from sumo_rhc.api.analyse import analyse
    from sumo_rhc.report.theory.tables import theory_summary

    axes = ranges_of(ranges, "--map")
    with redirect_stdout(sys.stderr):  # a law may print
        result = analyse(
            controller,
            speed,
            settings=assignments(settings),
            stability_map=axes,
            out=out,
            overwrite=overwrite,
        )
    if json:
        show_json(result)
        return
    show(*theory_summary(result))
    if out:
        show_location(out.resolve())
