"""Text, Parquet and SUMO's XML, each as headings and rows."""

import zlib
from collections.abc import Callable, Sequence
from pathlib import Path

from sumo_rhc import xmlfiles
from sumo_rhc.datasets.tables.parquet import ParquetTable
from sumo_rhc.datasets.tables.sumo_xml import XmlTable
from sumo_rhc.datasets.tables.text import TextTable, encoding_of
from sumo_rhc.errors import InputError

__all__ = ["Table", "XmlTable", "open_table"]

# Each has `batches(indices)`: frames with the `line` of each row, and the cells of those columns
# under the names "0", "1", ..., null where empty.
Table = TextTable | ParquetTable | XmlTable


def open_table(
    path: Path,
    lacking: Callable[[Sequence[str]], int],
    name_columns: Callable[[Sequence[str]], Sequence[str]],
) -> Table:
    """The kind of file is told by its content. The two functions help to find a text's header."""
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file. Check the path.")
    try:
        with xmlfiles.open_maybe_gzipped(path) as file:
            start = file.read(1024)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check that the file is whole.") from None
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet or a zip archive. Save the table as CSV.")
    if start.startswith(b"PAR1"):
        return ParquetTable(path)
    if start.decode(encoding_of(start), "ignore").lstrip().startswith("<"):
        return XmlTable(path)
    return TextTable.open(path, lacking, name_columns)
