"""`sumo-rhc waves`."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_rhc.cli.options import Json, Out, Overwrite, assignments
from sumo_rhc.cli.output import show, show_json, show_location, warn

Columns = Annotated[
    list[str] | None,
    Option(metavar="NAME=HEADING,...", help="Such as time=Global_Time,position=Local_Y."),
]
Units = Annotated[
    list[str] | None, Option(metavar="NAME=UNIT,...", help="Such as speed=km/h,position=ft.")
]
Where = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE", help="Keep these rows, as in lane=2,3 or 'time>60'. Repeatable."
    ),
]
Reverse = Annotated[bool, Option("--reverse", help="Traffic drives towards lower positions.")]


def pairs(texts: list[str] | None, option: str) -> dict[str, str]:
    """From `a=b,c=d`. A comma that no name follows is part of a value."""
    parts = [part for text in texts or () for part in re.split(r",(?=\s*\w+\s*=|\s*$)", text)]
    return assignments([part for part in parts if part.strip()], option)


def waves(
    source: Annotated[
        Path, Argument(metavar="RUN_DIR|FILE", help="A run, an output of SUMO, or measured data.")
    ],
    net: Annotated[
        Path | None, Option(metavar="FILE", help="The network of SUMO's output.")
    ] = None,
    from_edge: Annotated[
        str | None, Option("--from", metavar="EDGE", help="Default: the busiest route's start.")
    ] = None,
    to_edge: Annotated[str | None, Option("--to", metavar="EDGE", help="Default: its end.")] = None,
    lane: Annotated[
        int | None, Option(metavar="N", help="One lane. Default: all together.")
    ] = None,
    columns: Columns = None,
    units: Units = None,
    where: Where = None,
    reverse: Reverse = False,
    detectors: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Defines the induction loops. Default: found beside the output."
        ),
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure traffic waves in a run or in a file."""
    from sumo_rhc.api.waves import waves
    from sumo_rhc.report.waves.tables import waves_summary

    result = waves(
        source,
        net=net,
        from_edge=from_edge,
        to_edge=to_edge,
        lane=lane,
        units=pairs(units, "--units"),
        columns=pairs(columns, "--columns"),
        where=where,
        reverse=reverse,
        detectors=detectors,
        out=out,
        overwrite=overwrite,
    )
    if json:
        warn(result.notes)
        show_json(result)
        return
    show(*waves_summary(result))
    warn(result.notes)
    if out:
        show_location(out.resolve())
