"""What was assumed about a file, and what was left out of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import polars as pl

from sumo_rhc.errors import counted
from sumo_rhc.notes import Kind, Note

RISING = "towards higher positions"


@dataclass
class Reading:
    """How a file was understood."""

    layout: str = "a table"
    columns: dict[str, str] = field(default_factory=dict)  # the heading of each quantity
    units: dict[str, str] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)  # units and direction that nothing confirms
    direction: str = RISING
    where: list[str] = field(default_factory=list)


@dataclass
class ReadingLog:
    """Each step of reading adds what it assumed and did."""

    path: Path
    row_word: str = "line"
    reading: Reading = field(default_factory=Reading)
    notes: list[Note] = field(default_factory=list)
    days: list[str] = field(default_factory=list)  # where the file holds several

    def note(self, kind: Kind, text: str, remedy: str = "") -> None:
        self.notes.append(Note(kind, text, remedy))

    def leave_out(self, rows: pl.DataFrame, faulty: pl.Series, cause: str) -> pl.DataFrame:
        """The other rows, with a note on the faulty ones."""
        if not faulty.any():
            return rows
        self.note_left_out(rows["line"].filter(faulty), cause)
        return rows.filter(~faulty)

    def note_left_out(self, lines: pl.Series, cause: str) -> None:
        first = listed(lines.bottom_k(4).sort(), 3)
        place = f"{self.row_word}{'s' * (len(lines) > 1)} {first}"
        self.note(
            "omission",
            f"Left out {counted(len(lines), 'row')} of {self.path.name} ({place}): {cause}.",
        )


def listed(values: Iterable[object], most: int = 12) -> str:
    """The first few, for a message."""
    first = [
        f"{value:.12g}" if isinstance(value, float) else f"{value!s:.40}"
        for value in islice(values, most + 1)
    ]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")
