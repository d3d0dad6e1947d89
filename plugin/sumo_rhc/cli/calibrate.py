"""`sumo-rhc calibrate`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_rhc.cli.options import Json, Out, Overwrite, assignments, ranges_of
from sumo_rhc.cli.output import progress, show, show_json, show_location, warn
from sumo_rhc.cli.waves import Columns, Units, Where, pairs


def calibrate(
    source: Annotated[
        Path, Argument(metavar="FILE", help="A platoon's record, such as an OpenACC file.")
    ],
    controller: Annotated[
        str | None,
        Option(metavar="NAME", help="linear-acc (default), another law, or file.py:name."),
    ] = None,
    vehicle: Annotated[
        list[str] | None, Option(metavar="N", help="Fit this follower only. Repeatable.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A known value, such as controller.s0=3."),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        Option("--range", metavar="NAME=LOW:HIGH", help="Where to search, such as td=0.8:2.5."),
    ] = None,
    held_out: Annotated[
        str, Option(metavar="SHARE", help="The end of the record, which only tests the fit.")
    ] = "50%",
    columns: Columns = None,
    units: Units = None,
    where: Where = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Fit a law to each follower in a recorded platoon."""
    from sumo_rhc.api.calibrate import calibrate
    from sumo_rhc.report.calibration.tables import calibration_summary, notes_on

    with progress("cars fitted") as report, redirect_stdout(sys.stderr):  # a law may print
        result = calibrate(
            source,
            controller=controller,
            vehicle=[name.strip() for each in vehicle or () for name in each.split(",")],
            settings=assignments(settings),
            ranges=ranges_of(ranges, "--range"),
            held_out=held_out,
            units=pairs(units, "--units"),
            columns=pairs(columns, "--columns"),
            where=where,
            out=out,
            overwrite=overwrite,
            progress=report,
        )
    if json:
        warn(notes_on(result))
        show_json(result)
        return
    show(*calibration_summary(result))
    warn(notes_on(result))
    print(f"Fleet: {result.fleet_file}")
    show_location(result.folder)
