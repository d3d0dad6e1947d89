"""Text, Parquet and SUMO's XML, each as headings and rows."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from sumo_rhc import xmlfiles
from sumo_rhc.datasets.text_table import NameColumns, TextTable, encoding_of
from sumo_rhc.errors import InputError

_XML_BATCH, _PARQUET_BATCH = 50_000, 200_000  # rows
# By the outermost element: the elements around a row, then the row's own, with their attributes.
_ELEMENTS = {
    "fcd-export": {"timestep": "time", "vehicle": "id pos speed lane x y type"},
    "detector": {"interval": "begin end id"},
    "meandata": {"interval": "begin end id", "edge": "id"},
}
_MEASURED = "id speed sampledSeconds"  # absent where nobody drove


class XmlTable:
    """An output under the headings that SUMO gives it in CSV."""

    titles: Sequence[Sequence[str]] = ()
    row_word = "line"

    def __init__(self, path: Path) -> None:
        if (root := xmlfiles.root_tag(path)) not in _ELEMENTS:
            raise InputError(
                f"{path} holds <{root}>, not trajectories. Give SUMO's --fcd-output, or the output "
                "of induction loops, edgeData or laneData."
            )
        self.path, elements = path, dict(_ELEMENTS[root])
        first = next(xmlfiles.elements(path, [*elements][-1]), None)
        if root == "meandata":
            elements["lane" if first is not None and len(first) else "edge"] = _MEASURED
        elif first is not None:
            elements[first.tag] += " " + " ".join(map(str, first.keys()))
        self._tags = [*elements]
        self._sources = [
            (len(elements) - 1 - depth, tag, name)
            for depth, (tag, names) in enumerate(elements.items())
            for name in dict.fromkeys(names.split())
        ]
        self.headings: Sequence[str] = [f"{tag}_{name}" for _, tag, name in self._sources]

    def batches(self, indices: Sequence[int]) -> Iterator[pl.DataFrame]:
        sources = [self._sources[index] for index in indices]
        rows = (
            (row.sourceline, *[family[up].get(name) for up, _, name in sources])
            for row in xmlfiles.elements(self.path, self._tags[-1])
            if len(family := [row, *row.iterancestors()]) >= len(self._tags)
        )
        schema = {"line": pl.Int64} | dict.fromkeys(map(str, indices), pl.String)
        while chunk := list(islice(rows, _XML_BATCH)):
            yield pl.DataFrame(chunk, schema=schema, orient="row")


class ParquetTable:
    titles: Sequence[Sequence[str]] = ()
    row_word = "row"

    def __init__(self, path: Path) -> None:
        self.path = path
        self._rows = pl.scan_parquet(path, glob=False)
        self.headings: Sequence[str] = self._rows.collect_schema().names()

    def batches(self, indices: Sequence[int]) -> Iterator[pl.DataFrame]:
        """Numbers and truth values stay as they are, and all else becomes text."""
        rows = self._rows.select(**{str(index): pl.nth(index) for index in indices})
        others = ~(pl.selectors.numeric() | pl.selectors.boolean())
        rows = rows.with_columns(others.cast(pl.String)).with_row_index("line", 1)
        yield from rows.collect_batches(chunk_size=_PARQUET_BATCH)


# Each has `batches(indices)`: frames with the `line` of each row, and the cells of those columns
# under the names "0", "1", ..., null where empty.
Table = TextTable | ParquetTable | XmlTable


def candidate_tables(path: Path, name_columns: NameColumns) -> Sequence[Table]:
    """The kind of file is told by its content. Only a text can be read in several ways."""
    with xmlfiles.open_input(path) as file:
        start = file.read(1024)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet or a zip archive. Save the table as CSV.")
    if start.startswith(b"PAR1"):
        return [ParquetTable(path)]
    if start.decode(encoding_of(start), "ignore").lstrip().startswith("<"):
        return [XmlTable(path)]
    return TextTable.candidates(path, name_columns)
