"""The files that a scenario reads, and what a run must know of their content."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.scenario.sumo_options import GUI_INPUT_OPTIONS, INPUT_OPTIONS, SumoOptions
from sumo_rhc.xmlfiles import MAX_BYTES, attributes, elements, open_maybe_gzipped, root_tag

MAX_INPUT_FILES = 10_000
MAX_INCLUDE_DEPTH = 16

_XML_OPTIONS = INPUT_OPTIONS[:5]
_NAMING_AN_INPUT = {
    "include": "href",
    "rerouter": "file",
    "variableSpeedSign": "file",
    "calibrator": "file",
    "edgeData": "edgesFile",
    "laneData": "edgesFile",
}
_DETECTORS = (
    *("inductionLoop", "e1Detector", "instantInductionLoop", "laneAreaDetector", "e2Detector"),
    *("entryExitDetector", "e3Detector", "edgeData", "laneData", "routeProbe", "vTypeProbe"),
)
_NAMING_AN_OUTPUT = dict.fromkeys(_DETECTORS, "file") | {
    "timedEvent": "dest",
    "calibrator": "output",
}
_TAGS = tuple({*_NAMING_AN_INPUT, *_NAMING_AN_OUTPUT})
_ANY_TAG = re.compile(rf"<(?:{'|'.join(_TAGS)})\s|\x00".encode())  # zero bytes: UTF-16
_INCLUDE = re.compile(b"<include")


@dataclass(frozen=True)
class Inputs:
    files: tuple[Path, ...]  # the configuration first
    type_files: tuple[Path, ...]  # those that may define vehicle types
    outputs: tuple[Path, ...]  # where the additional files ask SUMO to write
    has_calibrators: bool  # they insert vehicles that SUMO does not announce
    has_type_filters: bool  # a detector, a rerouter or the like applies to some vTypes only


def find_inputs(options: SumoOptions, gui: bool = False) -> Inputs:
    """Follow every reference, and refuse missing files and XML entities before SUMO starts."""
    files: dict[Path, None] = {options.config: None}
    type_files: list[Path] = []
    outputs: list[Path] = []
    tags: set[str] = set()
    filtered: set[str] = set()
    visits = count(1)

    def visit(path: Path, named_by: Path, xml: bool, depth: int = 0) -> None:
        if not path.is_file():
            raise InputError(f"{named_by} names {path}, which does not exist. Correct the path.")
        if depth > MAX_INCLUDE_DEPTH or next(visits) > MAX_INPUT_FILES:
            raise InputError(
                f"{named_by} is past the limit of {MAX_INCLUDE_DEPTH} nested includes or "
                f"{MAX_INPUT_FILES} files. Check for a file that includes itself."
            )
        files[path] = None
        if not xml:
            return
        if not (is_net := root_tag(path) == "net"):
            type_files.append(path)
        for tag, values in _references(path, _INCLUDE if is_net else _ANY_TAG):
            tags.add(tag)
            filtered.update(values.get("vTypes", "").split())
            if name := values.get(_NAMING_AN_INPUT.get(tag, "")):
                visit(path.parent / name, path, not tag.endswith("Data"), depth + 1)
            if name := values.get(_NAMING_AN_OUTPUT.get(tag, "")):
                outputs.append(path.parent / name)

    if not options.get("net-file"):
        raise InputError(f"{options.config} names no net-file. Is it a SUMO configuration?")
    for option in INPUT_OPTIONS:
        for path in options.files(option):
            visit(path, options.config, option in _XML_OPTIONS)
    for option in GUI_INPUT_OPTIONS:
        for path in filter(Path.is_file, options.files(option) if gui else ()):
            root_tag(path)
    return Inputs(
        tuple(files), tuple(type_files), tuple(outputs), "calibrator" in tags, bool(filtered)
    )


def _references(path: Path, sign: re.Pattern[bytes]) -> Iterator[tuple[str, dict[str, str]]]:
    # Most of the bytes are routes and polygons, which a search rules out faster than a parser.
    # A damaged archive goes to the parser too, which names the fault.
    chunk = b"unread"
    with suppress(OSError, EOFError, zlib.error), open_maybe_gzipped(path) as file:
        tail = b""
        while (chunk := file.read(2**20)) and not sign.search(tail + chunk):
            if file.tell() > MAX_BYTES:
                break
            tail = chunk[-32:]
    if chunk:
        for element in elements(path, *_TAGS):
            yield str(element.tag), attributes(element)
