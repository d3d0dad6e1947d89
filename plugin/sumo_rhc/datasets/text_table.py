"""Tables in text files, whatever their encoding and separator."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import polars as pl

from sumo_rhc.datasets.columns import UNITS, factor_of, find_columns
from sumo_rhc.errors import InputError
from sumo_rhc.xmlfiles import open_input

NameColumns = Callable[[Sequence[str]], Sequence[str]]  # headings, from a first row of data

MAX_LINES = 200_000_000
MAX_LINE_LENGTH = 10_000
_HEADER_WITHIN = 100  # lines
_BATCH_LINES = 50_000
_SEPARATORS = ",;\t| "
# Comments (but not a spreadsheet's #N/A), and a spreadsheet's closing sums.
_REMARK = r'^\s*(#([^A-Z]|[A-Z][^A-Z/]|$)|"?(?i:totals?|sum|mean|average):?"?[,;\t| ])'
_NUMBER = r'^[\s"]*[-+]?\.?\d'


def encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


@dataclass(frozen=True)
class TextTable:
    path: Path
    headings: Sequence[str]
    titles: Sequence[Sequence[str]]  # the cells of the lines above the header
    separator: str
    first: int  # the number of the first line of data
    row_word = "line"

    @classmethod
    def candidates(cls, path: Path, name_columns: NameColumns) -> list["TextTable"]:
        """With each line that may be the header, and then with none, the likeliest first."""
        head = list(islice(_lines(path), _HEADER_WITHIN))
        headed, bare = [], []
        for separator in _SEPARATORS:
            rows = [_split(line, separator) for line in head]
            # The last one first, since a title above the header may well name the columns too.
            for at in reversed(range(len(_until_numbers(head)))):
                units = rows[at + 1] if at + 1 < len(rows) and _are_units(rows[at + 1]) else []
                headings = _with_units(rows[at], units)
                headed.append(cls(path, headings, rows[:at], separator, at + 2 + bool(units)))
            if (at := next((at for at, row in enumerate(rows) if _is_data(row)), -1)) >= 0:
                bare.append(cls(path, name_columns(rows[at]), (), separator, at + 1))
        return headed + bare or [cls(path, (), (), ",", 1)]

    def batches(self, indices: Sequence[int]) -> Iterator[pl.DataFrame]:
        lines, first = islice(_lines(self.path), self.first - 1, None), self.first
        names: set[str] = set()
        while chunk := list(islice(lines, _BATCH_LINES)):
            if first + len(chunk) > MAX_LINES:
                raise InputError(f"{self.path} is over the limit of {MAX_LINES:,} lines. Split it.")
            rows = pl.DataFrame({"text": chunk}).with_row_index("line", first)
            first += len(chunk)
            cells = self._cells(self._without_remarks(rows, names), indices)
            # Files that were joined repeat their header.
            heading = self.headings[indices[0]]
            repeated = pl.col(str(indices[0])).is_in([heading, heading.rpartition(" [")[0]])
            yield cells.filter(~repeated.fill_null(False))

    def _without_remarks(self, rows: pl.DataFrame, names: set[str]) -> pl.DataFrame:
        """A car may be called #2 or mean: `names` collects what starts many full rows of data."""
        remark = rows["text"].str.contains(_REMARK)
        if remark.any():
            start = pl.col("text").str.strip_chars().str.split(self.separator).list.first()
            starts = (
                rows.filter(remark).group_by(start.alias("start")).agg(pl.len(), pl.first("text"))
            )
            for name, _, text in starts.filter(pl.col("len") > 2).iter_rows():
                cells = _split(text.replace("#", "_"), self.separator)
                if len(cells) == len(self.headings) and name != "#" and self._starts_with_names:
                    names.add(name)
            remark &= ~rows.select(start.is_in(list(names))).to_series()
        return rows.filter(~remark)

    @property
    def _starts_with_names(self) -> bool:
        return not any(find_columns(self.headings[:1], quantity) for quantity in (*UNITS, "date"))

    def _cells(self, rows: pl.DataFrame, indices: Sequence[int]) -> pl.DataFrame:
        text, separator, width = pl.col("text"), self.separator, len(self.headings)
        if separator == " ":
            text = text.str.strip_chars().str.replace_all(r"\s+", " ")
        if rows["text"].str.contains('"', literal=True).any():
            lines = rows.select(text).to_series()
            quoted = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
            try:
                joined = ["\x1f".join(row) for row in quoted]
            except csv.Error:
                joined = []
            if len(joined) != len(rows):
                raise InputError(
                    f"{self.path} has a quote that its line does not close. Remove it."
                )
            rows = rows.with_columns(text=pl.Series(joined))
            text, separator = pl.col("text"), "\x1f"
        names = [*map(str, range(width)), "rest"]
        cells = rows.select(
            "line", text.str.splitn(separator, width + 1).struct.rename_fields(names)
        )
        cells = cells.unnest("text")
        surplus = cells.filter(pl.col("rest").str.strip_chars(separator + " \t\r") != "")
        if len(surplus):
            raise InputError(
                f"{self.path}, line {surplus['line'][0]}: there are more values than headings. "
                "With decimal commas, separate the columns with semicolons."
            )
        wanted = pl.col(map(str, indices)).str.strip_chars()
        return cells.select("line", pl.when(wanted != "").then(wanted))


def _lines(path: Path) -> Iterator[str]:
    with open_input(path) as file:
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


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":  # a unit in brackets belongs to the word before it
        return re.findall(r"\S+(?:\s+[\[(][^\])]*[\])])?", line.lstrip("# "))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]


def _until_numbers(head: list[str]) -> list[str]:
    """The lines before the first that starts with two numbers."""
    for at, line in enumerate(head):
        if re.match(r"[\s\"]*-?\d[\d.,]*\"?[,;\t| ][\s\"]*-?\d[\d.,]*\"?([,;\t| ]|$)", line):
            return head[:at]
    return head


def _is_data(cells: Sequence[str]) -> bool:
    numbers = sum(bool(re.match(_NUMBER, cell)) for cell in cells)
    return numbers >= max(2, sum(map(bool, cells)) / 2)


def _are_units(cells: Sequence[str]) -> bool:
    """A car may be called m, so a row of units has no number."""
    known = any(factor_of(quantity, cell) for cell in cells for quantity in UNITS)
    return known and not any(re.fullmatch(r"[-+]?[\d.,:]*\d", cell) for cell in cells)


def _with_units(headings: Sequence[str], units: Sequence[str]) -> list[str]:
    """The headings, with the units of the row below them in brackets."""
    below = {at: bare for at, unit in enumerate(units) if (bare := unit.strip("-[]() "))}
    return [
        f"{heading} [{below[at]}]" if at in below and heading[-1:] not in "])" else heading
        for at, heading in enumerate(headings)
    ]
