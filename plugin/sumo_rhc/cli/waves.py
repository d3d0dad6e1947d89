"""`sumo-rhc waves`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sumo_rhc.cli.options import Json, Out, Overwrite, assignments
from sumo_rhc.cli.output import show, show_json, show_location


def waves(
    source: Annotated[Path, Argument(metavar="RUN_DIR|FILE", help="A run, SUMO's FCD, or CSV.")],
    net: Annotated[Path | None, Option(metavar="FILE", help="The network of an FCD file.")] = None,
    from_edge: Annotated[
        str | None, Option("--from", metavar="EDGE", help="Default: the busiest route's start.")
    ] = None,
    to_edge: Annotated[str | None, Option("--to", metavar="EDGE", help="Default: its end.")] = None,
    lane: Annotated[
        int | None, Option(metavar="N", help="One lane. Default: all together.")
    ] = None,
    units: Annotated[
        str | None, Option(metavar="NAME=UNIT,...", help="Of a CSV file: speed=km/h,position=ft.")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Measure traffic waves in a run or in a file."""
    from sumo_rhc.api.waves import waves
    from sumo_rhc.report.wave_tables import measurement_tables, no_wave_text

    result = waves(
        source,
        net=net,
        from_edge=from_edge,
        to_edge=to_edge,
        lane=lane,
        units=assignments(units.split(",") if units else None, "--units"),
        out=out,
        overwrite=overwrite,
    )
    if json:
        show_json(result)
        return
    wave = result.measured
    show(no_wave_text(wave))
    show(*measurement_tables(wave, result.spreading, result.amplification, result.stretches))
    if out:
        show_location(out.resolve())
