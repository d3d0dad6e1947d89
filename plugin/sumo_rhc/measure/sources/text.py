"""Tables in text files, whatever their encoding and separator."""

import codecs
import csv
import io
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import polars as pl

from sumo_rhc.errors import InputError
from sumo_rhc.measure.sources.columns import UNITS, Column, factor_of, find_columns, si_factor
from sumo_rhc.measure.sources.numbers import NumberReader
from sumo_rhc.xmlfiles import open_maybe_gzipped

MAX_LINES = 200_000_000
MAX_LINE_LENGTH = 10_000
_HEADER_WITHIN = 100  # lines
_BATCH_LINES = 50_000
_SEPARATORS = ",;\t| "
# Blank lines, comments (but not a spreadsheet's #N/A), and a spreadsheet's closing sums.
_NO_DATA = r'^\s*($|#([^A-Z]|[A-Z][^A-Z/]|$)|"?(?i:totals?|sum|mean|average):?"?[,;\t| ])'
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def text_batches(
    path: Path, required: Sequence[str], optional: Sequence[str], units: Mapping[str, str]
) -> Iterator[pl.DataFrame]:
    """The named quantities in SI units, and the `line` of each row. Blank rows are left out."""
    lines = _lines(path)
    head = list(islice(lines, _HEADER_WITHIN))
    at, separator, headings = _find_header(path, head, required)
    columns = chosen_columns(path, headings, [*required, *optional])
    if at + 1 < len(head) and (stated := _with_units(columns, _split(head[at + 1], separator))):
        columns, at = stated, at + 1
    numeric = [name for name in columns if name in UNITS]
    factors = {name: si_factor(path, name, columns[name], units) for name in numeric}

    numbers, lines, first = NumberReader(path), chain(head[at + 1 :], lines), at + 2
    while chunk := list(islice(lines, _BATCH_LINES)):
        if first + len(chunk) > MAX_LINES:
            raise InputError(f"{path} is over the limit of {MAX_LINES:,} lines. Split it.")
        cells = _cells(path, chunk, first, separator, len(headings))
        first += len(chunk)
        batch = cells.select("line", **{name: pl.col(str(c.index)) for name, c in columns.items()})
        # Files that were joined repeat their header.
        batch = batch.filter(pl.col(required[0]).ne_missing(columns[required[0]].heading))
        batch = numbers.read(batch, numeric)
        yield batch.with_columns(pl.col(name) * factor for name, factor in factors.items())


def chosen_columns(path: Path, headings: Sequence[str], names: Sequence[str]) -> dict[str, Column]:
    """The column of each of these quantities that the headings hold."""
    found = {name: columns for name, columns in find_columns(headings).items() if name in names}
    for name, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"{path} has two columns for the {name}: '{columns[0].heading}' and "
                f"'{columns[1].heading}'. Rename one."
            )
    return {name: columns[0] for name, columns in found.items()}


def _lines(path: Path) -> Iterator[str]:
    try:
        with open_maybe_gzipped(path) as file:
            encoding = encoding_of(file.read(4))
            file.seek(0)
            # A legacy code page can only show in titles and names, which need only stay distinct.
            text = io.TextIOWrapper(file, encoding, errors="backslashreplace")  # type: ignore[type-var]
            while line := text.readline(MAX_LINE_LENGTH + 1):
                if len(line) > MAX_LINE_LENGTH:
                    raise InputError(
                        f"{path} has a line over the limit of {MAX_LINE_LENGTH:,} characters. "
                        "Save it as CSV, a row a line."
                    )
                yield line.rstrip("\n\x1a")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check that the file is whole.") from None


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])?", line.lstrip("# "))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]


def _find_header(
    path: Path, head: list[str], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    """The index of the header line, the separator, and the headings."""
    nearest: set[str] = set()
    for separator in _SEPARATORS:
        # The last one, since a title above the header may well name the columns too.
        for at, line in reversed(list(enumerate(_until_numbers(head)))):
            headings = _split(line, separator)
            found = find_columns(headings).keys() & set(required)
            if len(found) == len(required):
                return at, separator, headings
            nearest = max(nearest, found, key=len)
    missing = [name for name in required if name not in nearest]
    raise InputError(
        f"{path} has no column called {' or '.join(missing)}. "
        f"Save it as CSV with the header {','.join(required)}."
    )


def _until_numbers(head: list[str]) -> list[str]:
    """The lines before the first that starts with two numbers."""
    for at, line in enumerate(head):
        if re.match(r"[\s\"]*-?\d[\d.,]*\"?[,;\t| ][\s\"]*-?\d[\d.,]*\"?([,;\t| ]|$)", line):
            return head[:at]
    return head


def _with_units(columns: dict[str, Column], cells: list[str]) -> dict[str, Column] | None:
    """The columns with the units in a row below the header; None if the row holds no units."""
    below = {
        name: cells[column.index]
        for name, column in columns.items()
        if name in UNITS and column.index < len(cells) and cells[column.index].strip("-")
    }
    if not below or not all(factor_of(name, unit) for name, unit in below.items()):
        return None
    return {name: replace(c, unit=below.get(name, c.unit)) for name, c in columns.items()}


def _cells(path: Path, lines: list[str], first: int, separator: str, width: int) -> pl.DataFrame:
    """Text cells in columns "0", "1", ..., null where empty."""
    rows = pl.DataFrame({"text": lines}).with_row_index("line", first)
    text = pl.col("text")
    rows = rows.filter(~text.str.contains(_NO_DATA))
    if separator == " ":
        text = text.str.strip_chars().str.replace_all(r"\s+", " ")
    if rows["text"].str.contains('"', literal=True).any():
        quoted = csv.reader(
            rows.select(text).to_series(), delimiter=separator, skipinitialspace=True, strict=False
        )
        try:
            joined = ["\x1f".join(row) for row in quoted]
        except csv.Error:
            joined = []
        if len(joined) != len(rows):
            raise InputError(f"{path} has a quote that its line does not close. Remove it.")
        rows, text, separator = rows.with_columns(text=pl.Series(joined)), pl.col("text"), "\x1f"
    names = [*map(str, range(width)), "rest"]
    cells = rows.select("line", text.str.splitn(separator, width + 1).struct.rename_fields(names))
    cells = cells.unnest("text").with_columns(pl.col(names).str.strip_chars().replace("", None))
    surplus = cells.filter(pl.col("rest").str.strip_chars(separator + " ") != "")
    if len(surplus):
        raise InputError(
            f"{path}, line {surplus['line'][0]}: there are more values than headings. "
            "With decimal commas, separate the columns with semicolons."
        )
    return cells
