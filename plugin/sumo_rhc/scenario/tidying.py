"""After a run, make the user's outputs read as they would from plain SUMO."""

import gzip
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from sumo_rhc.scenario.redirection import TRIPINFO, Redirection
from sumo_rhc.scenario.vehicle_types import IGNORED, OWN_VALUES
from sumo_rhc.xmlfiles import open_maybe_gzipped

_EXTENSIONS = re.compile(r"(\.[^.]{1,4})+$")  # as SUMO tells them, to put the suffix before
_OWN_TYPE = re.compile(rb'@([^";,\r\n]+)')
_OUR_PARAMETER = re.compile(rf' *<param key="({OWN_VALUES}"|{IGNORED}" value="[ "]).*\n'.encode())
_UNFINISHED = re.compile(rb'<tripinfo .* arrival="-|<(person|container)info .* duration="-')
_STATISTICS = re.compile(rb"<(\w+Statistics|persons) .*")


def tidy_outputs(
    redirection: Redirection,
    folder: Path,
    types: Collection[str],
    suffixes: Collection[str],
    trip_statistics: Mapping[str, str],
) -> list[Path]:
    """Also returns the outputs that SUMO could not finish, about which it says nothing.

    SUMO renames a car's type, one of `types`, to `type@suffix` once it has values of its own.
    `trip_statistics` holds those of the finished trips, by names like `rideStatistics.number`.
    """
    # SUMO has put the user's output-prefix and output-suffix around every name, ours too.
    stem = Path(TRIPINFO).stem
    if not (trips := next(folder.glob(f"*{stem}*.xml"), None)):
        return []
    prefix, _, suffix = trips.stem.partition(stem)
    trips = trips.replace(folder / TRIPINFO)

    def decorated(name: str) -> Path:
        base = _EXTENSIONS.sub("", name)
        return folder / f"{prefix}{base}{suffix}{name.removeprefix(base)}"

    cut = []
    for path in sorted(folder.iterdir()):
        if path.name.removesuffix(".gz").endswith((".xml", ".csv")):
            try:
                _restore_types(path, types, suffixes)
            except EOFError:
                cut.append(path)
    if redirection.trips:
        _copy_trips(redirection, trips, decorated(redirection.trips))
    if redirection.statistics and trip_statistics and not redirection.unfinished:
        _restore_statistics(decorated(redirection.statistics), trip_statistics)
    return cut


def _restore_types(path: Path, types: Collection[str], suffixes: Collection[str]) -> None:
    originals = tuple(name.partition("@")[0].encode() for name in types)
    added = {suffix.encode() for suffix in suffixes}

    def restored(found: re.Match[bytes]) -> bytes:
        ours = found[1] in added or added.issuperset(found[1].split(b"@"))
        return b"" if ours and found.string.endswith(originals, 0, found.start()) else found[0]

    with open_maybe_gzipped(path) as source:
        start = source.read(2**16)
    if b"<snapshot" in start:  # a saved state defines these types
        return
    last = b""
    with _rewriting(path) as target, open_maybe_gzipped(path) as source:
        while lines := source.readlines(2**20):
            text = _OWN_TYPE.sub(restored, b"".join(lines))
            if b"<routes" in start:  # run again, a car would ignore its last leader
                text = _OUR_PARAMETER.sub(b"", text)
            target.write(text)
            last = lines[-1]
    if start.startswith(b"<?xml") and (last.startswith(b" ") or not last.endswith(b"\n")):
        raise EOFError  # only the outermost element is not indented


def _copy_trips(redirection: Redirection, source: Path, path: Path) -> None:
    """The trip file that the user asked for, with unfinished trips only if they asked for them."""
    with _rewriting(path) as target, source.open("rb") as lines:
        skipping_until = b""
        for line in lines:
            if found := _UNFINISHED.search(line):
                undeparted = b' depart="-1"' in line
                if not (redirection.undeparted if undeparted else redirection.unfinished):
                    skipping_until = (
                        b"/>" if b"/>" in line else b"</%binfo>" % (found[1] or b"trip")
                    )
            if not skipping_until:
                target.write(line)
            elif skipping_until in line:
                skipping_until = b""


def _restore_statistics(path: Path, values: Mapping[str, str]) -> None:
    """SUMO averages over the trips that it writes, and we have it write unfinished ones too."""

    def restored(line: re.Match[bytes]) -> bytes:
        def attribute(found: re.Match[str]) -> str:
            value = values.get(f"{line[1].decode()}.{found[1]}", found[2])
            return f'{found[1]}="{value}"'

        return re.sub(r'(\w+)="([^"]*)"', attribute, line[0].decode()).encode()

    with _rewriting(path) as target, open_maybe_gzipped(path) as source:
        target.write(_STATISTICS.sub(restored, source.read()))


@contextmanager
def _rewriting(path: Path) -> Iterator[BufferedIOBase]:
    """The file changes whole or not at all."""
    scratch = path.with_name(f"{path.name}.part")
    try:
        with gzip.open(scratch, "wb") if path.suffix == ".gz" else scratch.open("wb") as target:
            yield target
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
