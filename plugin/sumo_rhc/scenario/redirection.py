"""Send everything that SUMO writes to the run's folder, and tidy it there."""

import gzip
import os
import re
from collections.abc import Iterable
from io import BufferedWriter
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.scenario.inputs import Inputs
from sumo_rhc.scenario.sumo_options import INPUT_OPTIONS, SumoOptions
from sumo_rhc.xmlfiles import open_maybe_gzipped

TRIPINFO = "all-trips.xml"  # unlike SUMO's default, with the trips that never began or ended
CONSOLE = "console.log"

_OUTPUT_OPTION = re.compile(r".*[-.]output|netstate-dump|log|message-log|error-log")
_NO_FILE = ("nul", "null", "stdout", "stderr", "-")
_SUFFIX = re.compile(rb'@([^"@;,\r\n]+)')
_UNFINISHED = re.compile(rb'<tripinfo .* arrival="-')


def redirect_outputs(options: SumoOptions, inputs: Inputs, folder: Path) -> dict[str, str]:
    """The SUMO options that put every output straight into `folder`."""
    folder = folder.resolve()
    if "TIME" in str(folder):
        raise InputError(f"SUMO would replace TIME in {folder} by the clock. Choose another --out.")
    if folder.drive != options.config.drive:
        raise InputError(
            f"SUMO cannot write from {options.config.drive} to {folder.drive}. "
            "Choose an --out on the scenario's drive."
        )
    named = [
        path
        for name in options.configured | options.added
        if _OUTPUT_OPTION.fullmatch(name) and name not in INPUT_OPTIONS
        for path in options.files(name)
    ]
    outputs = {Path(os.path.normpath(path)) for path in (*named, *inputs.outputs)}
    seen = {name: folder / name for name in (TRIPINFO, CONSOLE)}
    for path in sorted(outputs):
        if path.name.lower() not in _NO_FILE and seen.setdefault(path.name, path) != path:
            raise InputError(
                f"{path} and {seen[path.name]} would be one file in the run's folder. "
                f"Rename one of these outputs of {options.config}."
            )
    # SUMO puts the prefix before each file's name, and refuses an absolute one. Climbing past
    # the root does no harm, so one prefix serves outputs at any depth.
    places = (options.config, *inputs.files, *outputs)
    climb = "../" * max(len(path.resolve().parts) for path in places)
    prefix = climb + folder.relative_to(folder.anchor).as_posix() + "/"
    return {"output-prefix": prefix, "output-suffix": ""}


def tidy_outputs(options: SumoOptions, folder: Path, suffixes: Iterable[str]) -> None:
    """Make the user's outputs read as they would from plain SUMO.

    SUMO renames the type of a car with values of its own from `car` to `car@<suffix>`.
    """
    added = {suffix.encode() for suffix in suffixes}
    for path in list(folder.iterdir()):
        if path.name.removesuffix(".gz").endswith((".xml", ".csv")):
            _remove_suffixes(path, added)
    if (folder / TRIPINFO).exists():
        for path in options.files("tripinfo-output"):
            _copy_trips(options, folder / TRIPINFO, folder / path.name)


def _remove_suffixes(path: Path, suffixes: set[bytes]) -> None:
    def restored(found: re.Match[bytes]) -> bytes:
        return b"" if found[1] in suffixes else found[0]

    scratch = path.with_name(f"{path.name}.part")
    try:
        with open_maybe_gzipped(path) as source:
            if b"<snapshot" in source.read(2**16):  # a saved state defines these types
                return
            source.seek(0)
            with _open_like(path, scratch) as target:
                while lines := source.readlines(2**20):
                    target.write(_SUFFIX.sub(restored, b"".join(lines)))
        scratch.replace(path)
    except (OSError, EOFError):  # a full disk or a cut file: the original is worth more
        scratch.unlink(missing_ok=True)


def _copy_trips(options: SumoOptions, source: Path, path: Path) -> None:
    """The trip file that the user asked for, with unfinished trips only if they asked for them."""
    undeparted = options.flag("tripinfo-output.write-undeparted")
    unfinished = undeparted or options.flag("tripinfo-output.write-unfinished")
    if path.suffix in (".csv", ".parquet"):
        path = path.with_suffix(".xml")
    with source.open("rb") as lines, _open_like(path, path) as target:
        skipping = False
        for line in lines:
            if _UNFINISHED.search(line):
                skipping = not (undeparted if b' depart="-1"' in line else unfinished)
            if not skipping:
                target.write(line)
            elif b"</tripinfo>" in line or (b"<tripinfo " in line and b"/>" in line):
                skipping = False


def _open_like(model: Path, path: Path) -> gzip.GzipFile | BufferedWriter:
    return gzip.open(path, "wb") if model.suffix == ".gz" else path.open("wb")
