"""A Parquet file as a table."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

_BATCH_ROWS = 200_000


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
        yield from rows.collect_batches(chunk_size=_BATCH_ROWS)
