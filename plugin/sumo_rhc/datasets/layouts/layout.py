"""What a published layout fixes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from sumo_rhc.datasets.columns import Column, column_called
from sumo_rhc.datasets.log import ReadingLog

Kind = Literal["table", "platoon", "fcd", "loops", "edges"]  # the last three are SUMO's


@dataclass(frozen=True)
class Layout:
    name: str
    kind: Kind = "table"
    columns: Mapping[str, Column] = field(default_factory=dict)  # by the name that they get
    # What only this layout needs, once its rows are read.
    finish: Callable[[pl.LazyFrame, ReadingLog], pl.LazyFrame] = lambda rows, _: rows

    @property
    def from_sumo(self) -> bool:
        return self.kind in ("fcd", "loops", "edges")


def quantity_of(name: str) -> str:
    """What a layout's column holds: speed3 is a speed, and an interval's end is a time."""
    return "time" if name == "end" else name.rstrip("0123456789")


def columns_among(
    headings: Sequence[str], wanted: Mapping[str, tuple[str, str]]
) -> dict[str, Column]:
    """Those that are there, of columns that are `wanted` with a heading and its usual unit."""
    return {
        name: replace(column, usual_unit=unit)
        for name, (heading, unit) in wanted.items()
        if (column := column_called(headings, heading, quantity_of(name)))
    }
