"""A TOML file as people save it, or the cause why it cannot be read."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError
from sumo_rhc.paths import require_file
from sumo_rhc.scenario.settings import FORMAT_VERSION

MAX_FILE_BYTES = 2**20
MAX_NESTING = 32  # parts of a dotted key, and tables or arrays within each other
MAX_DIGITS = 100

# Texts and comments, in which anything may stand.
_FREE_TEXT = re.compile(
    r'''"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*'''
)
_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}")
_LONG_NUMBER = re.compile(rf"[\da-fA-F_]{{{MAX_DIGITS + 1}}}")


def read_toml(path: Path) -> dict[str, Any]:
    text = _text_of(path)
    _check_limits(path, _FREE_TEXT.sub("q", text))
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_remedy(text, error)}") from None
    version = tables.get("format_version", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format_version {version!r:.60}, but this release reads up to "
            f"{FORMAT_VERSION}. Upgrade sumo-rhc."
        )
    return tables


def _text_of(path: Path) -> str:
    require_file(path)
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of 1 MB for settings. Is it the right file?")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is in an unknown encoding. Save it as UTF-8.") from None
    return re.sub("\r\n?", "\n", text)


def _check_limits(path: Path, code: str) -> None:
    """Past these, the parser takes minutes or runs out of stack."""
    depth = deepest = 0
    for bracket in re.findall(r"[\[\]{}]", code):
        depth = depth + 1 if bracket in "[{" else max(depth - 1, 0)
        deepest = max(deepest, depth)
    for excess, what in (
        (deepest > MAX_NESTING, f"brackets nested more than {MAX_NESTING} deep"),
        (_LONG_KEY.search(code), f"a key of more than {MAX_NESTING} dotted parts"),
        (_LONG_NUMBER.search(code), f"a number of more than {MAX_DIGITS} digits"),
    ):
        if excess:
            raise InputError(f"{path} has {what}, which is over the limit. Is it the right file?")


def _remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Text that was copied from a page or a chat has faults that are hard to see."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.rstrip("\n").split("\n")[int(place[1]) - 1 if place else -1 :][:1] or [""]
    code = _FREE_TEXT.sub("", line[0])
    if code.lstrip().startswith(("```", "~~~")):
        return "That line is a Markdown fence. Remove it, and the one that closes it."
    if odd := next((each for each in code if not each.isascii()), None):
        name = unicodedata.name(odd, f"character U+{ord(odd):04X}").lower()
        return f"That line has a {name}. Retype it with plain spaces, signs and straight quotes."
    if "\\" in line[0]:
        return "In a path, write / for \\, or use single quotes."
    if re.search(r"=\s*(\d+,\d+|[\d.]+\s*[%a-zA-Z]|(?!true|false)[a-zA-Z])", code):
        return 'Put texts and values with units in quotes, as in "30%", and write 1.5 for 1,5.'
    return "Repair that line."
