"""Send everything that SUMO writes to the run's folder."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.scenario.inputs import Inputs
from sumo_rhc.scenario.sumo_options import SumoOptions

TRIPINFO = "all-trips.xml"  # unlike SUMO's default, with the trips that never began or ended
CONSOLE = "console.log"

_OUTPUT_OPTION = re.compile(
    r".*[-.]output|netstate-dump|(message-|error-)?log|save-state\.files|device\.(ssm|toc)\.file"
)
_NO_FILE = ("nul", "null", "stdout", "stderr", "-")
_TABLE_FORMAT = re.compile(r"\.(csv|parquet)(\.gz)?$")
_SPARE_DEPTH = 8  # folders, for the outputs that a vehicle's or a signal's parameters name
# SUMO expands variables, then replaces TIME by the clock, then expands variables again.
_LITERAL_TIME = "TI$${SUMO_RHC_UNSET}{SUMO_RHC_UNSET}ME"


@dataclass(frozen=True)
class Redirection:
    """The SUMO options that put every output straight into one folder, and what the user wants."""

    options: dict[str, str]
    has_outputs: bool  # the scenario asks for some
    trips: str | None  # the name of the user's tripinfo-output
    statistics: str | None  # and of their statistic-output
    unfinished: bool  # they want trips that did not end in these two
    undeparted: bool  # and those that did not begin
    notes: tuple[str, ...]


def redirect_outputs(options: SumoOptions, inputs: Inputs, folder: Path) -> Redirection:
    folder = folder.resolve()
    names, notes = _file_names(options, inputs, folder)
    has_outputs = bool(names or inputs.outputs)
    if (trips := names.get("tripinfo-output")) and _TABLE_FORMAT.search(trips):
        trips = _TABLE_FORMAT.sub(".xml", trips)
        notes.append(f"The tripinfo-output is written as XML, to {trips}.")
    if (options.get("output.format") or "xml") != "xml":
        notes.append("output.format is ignored. Only outputs named .csv or .parquet are not XML.")
    undeparted = options.flag("tripinfo-output.write-undeparted")
    unfinished = undeparted or options.flag("tripinfo-output.write-unfinished")
    statistics = names.get("statistic-output")
    if statistics and not undeparted and (unfinished or _TABLE_FORMAT.search(statistics)):
        notes.append(f"The trip statistics in {statistics} count every trip, begun or not.")
    if any(options.get(f"device.tripinfo.{key}") for key in ("probability", "explicit")):
        notes.append("Travel times and delays cover only the vehicles with a tripinfo device.")
    redirected = names | {
        "output-prefix": _prefix(options, inputs, folder),
        "output.format": "xml",
        # For save-state.period.keep, SUMO deletes by this name, without the prefix.
        "save-state.prefix": str(folder / Path(options.get("save-state.prefix") or "state").name),
        "tripinfo-output": TRIPINFO,
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
    }
    return Redirection(
        redirected, has_outputs, trips, statistics, unfinished, undeparted, tuple(notes)
    )


def _file_names(
    options: SumoOptions, inputs: Inputs, folder: Path
) -> tuple[dict[str, str], list[str]]:
    """For each output option, names that no other output has; and a note for each changed one."""
    owners = {name: folder / name for name in (TRIPINFO, CONSOLE)}

    def claim(path: Path) -> bool:
        path = Path(os.path.normpath(path))
        return path.name.lower() in _NO_FILE or owners.setdefault(path.name, path) == path

    for path in inputs.outputs:
        if not claim(path):
            raise InputError(
                f"{path} and {owners[path.name]} would be one file in the run's folder. "
                f"Rename one of these outputs in the additional files of {options.config}."
            )
    names, notes = {}, []
    for option in filter(_OUTPUT_OPTION.fullmatch, options.configured | options.added):
        own = []
        for path in options.files(option):
            if not claim(path):
                notes.append(f"Two outputs are named {path.name}, so one is {option}-{path.name}.")
                own.append(f"{option}-{path.name}")
            elif path.name.lower() not in _NO_FILE:
                own.append(path.name)
        if own:
            names[option] = ",".join(own)
    return names, notes


def _prefix(options: SumoOptions, inputs: Inputs, folder: Path) -> str:
    """SUMO puts the prefix before each file's name, and refuses an absolute one.

    Climbing past the root does no harm, so one prefix serves outputs at any depth.
    """
    if folder.drive != options.config.drive:
        raise InputError(
            f"SUMO cannot write from {options.config.drive} to {folder.drive}. "
            "Choose an --out on the scenario's drive."
        )
    if "${" in str(folder):
        raise InputError(f"SUMO would read a variable in {folder}. Choose another --out.")
    places = {path.parent for path in (*inputs.files, *inputs.outputs)} | {folder}
    climb = "../" * (max(len(place.resolve().parts) for place in places) + _SPARE_DEPTH)
    descent = folder.relative_to(folder.anchor).as_posix().replace("TIME", _LITERAL_TIME)
    own = re.split(r"[/\\]", options.get("output-prefix") or "")[-1]
    return f"{climb}{descent}/{own}"
