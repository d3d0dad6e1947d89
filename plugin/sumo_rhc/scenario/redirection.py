"""Send everything that SUMO writes to the run's folder, under the user's own names."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.notes import Note
from sumo_rhc.scenario.files.references import ScenarioFiles
from sumo_rhc.scenario.files.relocation import STAGED, TypeFilter, output_places, relocate
from sumo_rhc.scenario.precision import WORKING_DIGITS, Rounding
from sumo_rhc.scenario.sumo_options import SumoOptions

TRIPINFO = "all-trips.xml"  # unlike SUMO's default, with the trips that never began or ended
CONSOLE = "console.log"
GENERATED = "scenario"  # the folder of the files that are made for a run

_TABLE_FORMAT = re.compile(r"\.(csv|parquet)(\.gz)?$")
_EXTENSIONS = re.compile(r"(\.[^.]{1,4})+$")  # as SUMO tells them, to put the suffix before


@dataclass(frozen=True)
class Redirection:
    """The options for a SUMO that starts in the run's folder, and what the user asked for.

    Paths start from that folder, and have the user's output-prefix and output-suffix.
    """

    options: dict[str, str]
    originals: dict[str, Path]  # the user's files, by the names of their staged copies
    has_outputs: bool  # the scenario asks for some
    all_trips: Path  # where SUMO writes what becomes TRIPINFO
    trips: Path | None  # the user's tripinfo-output
    statistics: Path | None  # and their statistic-output
    unfinished: bool  # they want trips that did not end in these two
    undeparted: bool  # and those that did not begin
    separator: str  # of their CSV files
    rounding: Rounding | None  # of their outputs, if SUMO has to write more digits than they want
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class _Affixes:
    """The user's output-prefix and output-suffix, with the clock filled in and no way out."""

    prefix: str
    suffix: str

    @classmethod
    def of(cls, options: SumoOptions, now: datetime) -> "_Affixes":
        prefix, suffix = (
            _stamped(options.get(name) or "", now).replace("TIME", f"{now:%Y-%m-%d-%H-%M-%S}")
            for name in ("output-prefix", "output-suffix")
        )
        if re.search(r"[/\\]", suffix):
            raise InputError(f"output-suffix is '{suffix}'. Only output-prefix takes a folder.")
        *folders, start = re.split(r"[/\\]", prefix)
        inside = [name for name in folders if name.strip(".") and not name.endswith(":")]
        return cls("/".join([*inside, start]), suffix)

    def around(self, place: Path) -> Path:
        base = _EXTENSIONS.sub("", place.name)
        return place.parent / f"{self.prefix}{base}{self.suffix}{place.name.removeprefix(base)}"


def redirect_outputs(
    files: ScenarioFiles,
    folder: Path,
    step: float,
    more_additional_files: Sequence[Path] = (),
    widen: TypeFilter | None = None,
) -> Redirection:
    """Prepare `folder` for the scenario's outputs. `more_additional_files` lie within it."""
    options, now = files.options, datetime.now().astimezone()
    affixes = _Affixes.of(options, now)
    places = output_places(files, lambda place: _is_ours(place) or _is_ours(affixes.around(place)))
    notes = [
        Note(
            "assumption",
            f"The output {path} is written to {affixes.around(place)}, as its own name is taken.",
        )
        for path, place in places.items()
        if path.is_relative_to(files.home) and files.home / place != path
    ]
    places = {path: Path(_stamped(str(place), now)) for path, place in places.items()}
    for place in (Path(TRIPINFO), *places.values()):
        # This makes the folder without the prefix too, which vtk-output ignores.
        (folder / affixes.around(place)).parent.mkdir(parents=True, exist_ok=True)
    moved = relocate(files, folder, places, widen=widen)
    named = dict(moved.files)
    if more_additional_files:
        more = (path.relative_to(folder).as_posix() for path in more_additional_files)
        named["additional-files"] = [*named.get("additional-files", ()), *more]

    def asked_for(option: str) -> Path | None:
        place = Path(",".join(named.get(option, ())))
        return affixes.around(place) if place in places.values() else None

    trips, statistics = asked_for("tripinfo-output"), asked_for("statistic-output")
    if trips and _TABLE_FORMAT.search(trips.name):
        trips = trips.with_name(_TABLE_FORMAT.sub(".xml", trips.name))
        while trips == Path(TRIPINFO) or trips in map(affixes.around, places.values()):
            trips = trips.with_name(f"tripinfo-{trips.name}")
        notes.append(Note("assumption", f"The tripinfo-output is written as XML, to {trips}."))
    if (options.get("output.format") or "xml") != "xml":
        text = "output.format is ignored. Only outputs named .csv or .parquet are not XML."
        notes.append(Note("assumption", text))
    undeparted = options.flag("tripinfo-output.write-undeparted")
    unfinished = undeparted or options.flag("tripinfo-output.write-unfinished")
    if statistics and not undeparted and (unfinished or _TABLE_FORMAT.search(statistics.name)):
        text = f"The trip statistics in {statistics} count every trip, begun or not."
        notes.append(Note("warning", text))
    if any(options.get(f"device.tripinfo.{key}") for key in ("probability", "explicit")):
        text = "Travel times and delays cover only the vehicles with a tripinfo device."
        notes.append(Note("omission", text))
    chosen = moved.added | {option: ",".join(names) for option, names in named.items()}
    chosen |= {
        "output.format": "xml",
        "tripinfo-output": TRIPINFO,
        "tripinfo-output.write-unfinished": "true",
        "tripinfo-output.write-undeparted": "true",
    }
    for name, text in (("output-prefix", affixes.prefix), ("output-suffix", affixes.suffix)):
        if options.get(name):
            chosen[name] = text or "./"
    if rounding := Rounding.needed(options, step):
        chosen["precision"] = str(WORKING_DIGITS)
    return Redirection(
        options=chosen,
        originals=moved.originals,
        has_outputs=bool(places),
        all_trips=affixes.around(Path(TRIPINFO)),
        trips=trips,
        statistics=statistics,
        unfinished=unfinished,
        undeparted=undeparted,
        separator=options.get("output.column-separator") or ";",
        rounding=rounding,
        notes=tuple(notes),
    )


def _is_ours(place: Path) -> bool:
    return place.parts[0] in (TRIPINFO, CONSOLE, GENERATED) or place.parts[0].startswith(STAGED)


def _stamped(name: str, now: datetime) -> str:
    """SUMO would fill these in by itself, and we could not find the file again."""
    clock = "%Y-%m-%d-%H-%M-%S.%f"
    values = {"LOCALTIME": f"{now:{clock}}", "UTC": f"{now.astimezone(UTC):{clock}}"}
    return re.sub(r"\$\{(LOCALTIME|UTC|PID)\}", lambda v: values.get(v[1], str(os.getpid())), name)
