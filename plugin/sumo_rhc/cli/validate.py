"""`sumo-rhc validate`."""

from typing import Annotated

from typer import Exit, Option

from sumo_rhc.cli.options import Json, Out, Overwrite
from sumo_rhc.cli.output import progress, show, show_json, show_location


def validate(
    quick: Annotated[bool, Option("--quick", help="A short set of cases.")] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Check measured waves against predicted ones, case by case."""
    from sumo_rhc.api.validate import validate
    from sumo_rhc.report.validation import validation_headline, validation_tables

    with progress("runs") as report:
        result = validate(quick=quick, out=out, overwrite=overwrite, progress=report)
    if json:
        show_json(result)
    else:
        show(*validation_tables(result), validation_headline(result))
        show_location(result.folder)
    if not result.passed:
        raise Exit(1)
