"""The one way XML is read: streamed, within limits, and with no entity ever expanded."""

import gzip
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from pathlib import Path

from lxml import etree

from sumo_rhc.errors import InputError

Element = etree._Element

MAX_BYTES = 64 * 2**30  # after decompression
MAX_DEPTH = 64  # SUMO's own files nest about six deep
_CHUNK_BYTES = 2**16


def open_maybe_gzipped(path: Path) -> BufferedIOBase:
    """A file's bytes. Like SUMO, tell gzip by content, not by name."""
    with path.open("rb") as file:
        gzipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if gzipped else path.open("rb")


def elements(path: Path, *tags: str) -> Iterator[Element]:
    """Each element with one of `tags` (every element, with none), once it is complete.

    An element keeps its children and can see its parents' attributes. It is freed afterwards.
    """
    depth = wanted_open = 0
    for event, element in _events(path):
        wanted = not tags or element.tag in tags
        if event == "start":
            depth += 1
            wanted_open += wanted and bool(tags)
            if depth == 1:
                _refuse_entities(path, element)
            elif depth > MAX_DEPTH:
                raise InputError(f"{path} nests deeper than the limit of {MAX_DEPTH} elements.")
            continue
        depth -= 1
        if wanted:
            wanted_open -= bool(tags)
            yield element
        if not wanted_open and (parent := element.getparent()) is not None:
            element.clear()
            while element.getprevious() is not None:
                del parent[0]


def attributes(element: Element) -> dict[str, str]:
    return {str(key): str(value) for key, value in element.items()}


def root_tag(path: Path) -> str:
    """The name of the outermost element. Reads only the start, and refuses entities there."""
    _, root = next(_events(path))
    _refuse_entities(path, root)
    return str(root.tag)


def _events(path: Path) -> Iterator[tuple[str, Element]]:
    parser = etree.XMLPullParser(
        ("start", "end"), resolve_entities=False, no_network=True, remove_comments=True
    )
    try:
        if not path.is_file():
            raise InputError(f"{path} does not exist or is not a file. Check the path.")
        with open_maybe_gzipped(path) as file:
            while chunk := file.read(_CHUNK_BYTES):
                if file.tell() > MAX_BYTES:
                    raise InputError(f"{path} is over the limit of {MAX_BYTES >> 30} GB of XML.")
                try:
                    parser.feed(chunk)
                finally:  # what came before a fault still counts, and may explain it
                    yield from parser.read_events()  # type: ignore[misc]
        parser.close()
        yield from parser.read_events()  # type: ignore[misc]
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path} is not well-formed XML: {error.msg}. Repair it.") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check that the file is whole.") from None


def _refuse_entities(path: Path, root: Element) -> None:
    info = root.getroottree().docinfo
    declared = info.internalDTD
    if info.system_url or (declared is not None and declared.entities()):  # type: ignore[attr-defined]
        raise InputError(
            f"{path} declares XML entities or an external DTD, which are never expanded. "
            "Remove its DOCTYPE and write the values out."
        )
