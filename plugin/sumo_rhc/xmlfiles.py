"""The one way XML is read: streamed, within limits, and with no entity ever expanded."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path

from lxml import etree

from sumo_rhc.errors import InputError
from sumo_rhc.paths import require_file

Element = etree._Element

MAX_BYTES = 64 * 2**30  # after decompression
MAX_DEPTH = 64  # SUMO's own files nest about six deep
_CHUNK_BYTES = 2**16


def open_maybe_gzipped(path: Path) -> BufferedIOBase:
    """A file's bytes. Like SUMO, tell gzip by content, not by name."""
    with path.open("rb") as file:
        gzipped = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if gzipped else path.open("rb")


@contextmanager
def open_input(path: Path) -> Iterator[BufferedIOBase]:
    """The same, for a user's file: one that is missing or damaged is refused."""
    try:
        require_file(path)
        with open_maybe_gzipped(path) as file:
            yield file
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check that the file is whole.") from None


def elements(path: Path, *tags: str) -> Iterator[Element]:
    """Each element with one of `tags` (every element, with none), once it is complete.

    An element keeps its children and can see its parents' attributes. It is freed afterwards.
    """
    wanted_open = 0
    for event, element in _walk(path):
        wanted = not tags or element.tag in tags
        if event == "start":
            wanted_open += wanted and bool(tags)
            continue
        if wanted:
            wanted_open -= bool(tags)
            yield element
        if not wanted_open:
            _free(element)


def attributes(element: Element) -> dict[str, str]:
    return {str(key): str(value) for key, value in element.items()}


def root_tag(path: Path) -> str:
    """The name of the outermost element. Reads only the start, and refuses entities there."""
    _, root = next(_walk(path))
    return str(root.tag)


def copy_edited(source: Path, target: Path, edit: Callable[[Element], None]) -> None:
    """Copy the elements, each after `edit` has changed its attributes.

    They keep their line numbers, so that a message about the copy holds for the source.
    """
    line = 1
    scopes: list[AbstractContextManager[None]] = []
    with target.open("wb") as file, etree.xmlfile(file, encoding="utf-8") as writer:
        for event, element in _walk(source):
            if event == "end":
                scopes.pop().__exit__(None, None, None)
                _free(element)
                continue
            edit(element)
            if (skipped := (element.sourceline or line) - line) > 0:  # type: ignore[operator]
                (writer if scopes else file).write(b"\n" * skipped)
                line += skipped
            names = None if scopes else element.nsmap
            scopes.append(writer.element(element.tag, attributes(element), names))
            scopes[-1].__enter__()


def _walk(path: Path) -> Iterator[tuple[str, Element]]:
    """The start and the end of every element, within the limits."""
    depth = 0
    for event, element in _events(path):
        depth += 1 if event == "start" else -1
        if event == "start" and depth == 1:
            _refuse_entities(path, element)
        elif depth > MAX_DEPTH:
            raise InputError(f"{path} nests deeper than the limit of {MAX_DEPTH} elements.")
        yield event, element


def _free(element: Element) -> None:
    if (parent := element.getparent()) is not None:
        element.clear()
        while element.getprevious() is not None:
            del parent[0]


def _events(path: Path) -> Iterator[tuple[str, Element]]:
    parser = etree.XMLPullParser(
        ("start", "end"), resolve_entities=False, no_network=True, remove_comments=True
    )
    try:
        with open_input(path) as file:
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


def _refuse_entities(path: Path, root: Element) -> None:
    info = root.getroottree().docinfo
    declared = info.internalDTD
    if info.system_url or (declared is not None and declared.entities()):  # type: ignore[attr-defined]
        raise InputError(
            f"{path} declares XML entities or an external DTD, which are never expanded. "
            "Remove its DOCTYPE and write the values out."
        )


def mentions(path: Path, *patterns: bytes) -> bool:
    """Whether the file is worth parsing for one of these short patterns. Far quicker than parsing.

    So is a file that is damaged or too large, since the parser names the fault.
    """
    with suppress(InputError), open_input(path) as file:
        seen = b""
        while file.tell() <= MAX_BYTES and not any(re.search(each, seen) for each in patterns):
            if not (chunk := file.read(2**20)):
                return False
            seen = seen[-32:] + chunk
    return True
