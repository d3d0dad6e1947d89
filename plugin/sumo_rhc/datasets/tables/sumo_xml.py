"""SUMO's XML outputs as tables, under the headings that SUMO gives them in CSV."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from sumo_rhc import xmlfiles
from sumo_rhc.errors import InputError

_BATCH_ROWS = 50_000
# By the outermost element: the elements around a row, then the row's own, with their attributes.
_ELEMENTS = {
    "fcd-export": {"timestep": "time", "vehicle": "id pos speed lane x y type"},
    "detector": {"interval": "begin end id"},
    "meandata": {"interval": "begin end id", "edge": "id"},
}
_MEASURED = "id speed sampledSeconds"  # absent where nobody drove


class XmlTable:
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
        while chunk := list(islice(rows, _BATCH_ROWS)):
            yield pl.DataFrame(chunk, schema=schema, orient="row")
