"""Several sites, directions or recordings in one file are never pooled unasked."""

import polars as pl

from sumo_rhc.datasets.choices import Choices
from sumo_rhc.datasets.columns import column_called
from sumo_rhc.datasets.layouts.layout import Layout, quantity_of
from sumo_rhc.datasets.log import ReadingLog, listed
from sumo_rhc.datasets.tables import Table
from sumo_rhc.errors import InputError, counted

_MAX_SITES = 200  # a column with more values holds something else, such as a compass direction
_SAMPLE = 200  # clashes that are looked into


def check_one_site(
    rows: pl.LazyFrame, table: Table, layout: Layout, choices: Choices, log: ReadingLog
) -> None:
    """By the columns whose heading says that they name a site or a direction."""
    asked = [
        column_called(table.headings, each.column) for each in choices.where if len(each.values) > 1
    ]
    for name, column in layout.columns.items():
        if quantity_of(name) not in ("site", "measurement"):
            continue
        place = pl.col("position" if "position" in layout.columns else "time")
        sites = rows.drop_nulls(name).group_by(name).agg(pl.len(), spread=place.max() - place.min())
        found = sites.collect(engine="streaming").sort("len", name, descending=[True, False])
        if not 1 < len(found) <= _MAX_SITES or not (found["spread"] > 0).any():
            continue  # one site, or the names of single detectors
        values = listed(
            f"{value:.25} ({counted(size, 'row')})" for value, size, _ in found.iter_rows()
        )
        if any(other and other.index == column.index for other in asked):
            log.note(
                "assumption", f"As asked, these values of {column.heading} are pooled: {values}."
            )
            continue
        raise InputError(
            f"{log.path} holds several sites, directions or recordings. {column.heading} is: "
            f"{values}. Choose one, as in --where '{column.heading}={found[name][0]}'."
        )


def check_clashes(rows: pl.DataFrame, clashing: pl.Series, table: Table, log: ReadingLog) -> None:
    """A `clashing` row has the time and place of the row before it, but another speed."""
    later = clashing.arg_true().head(_SAMPLE)
    pairs = pl.DataFrame({"a": rows["line"].gather(later - 1), "b": rows["line"].gather(later)})
    first, second = sorted(pairs.row(0))
    clash = (
        f"{log.row_word}s {first} and {second} give different speeds for the same time and "
        f"position, as do {counted(int(clashing.sum()) - 1, 'further row')}"
    )
    if clashing.sum() > 0.1 * len(rows) and (cause := _telling_column(pairs, table, log)):
        heading, value = cause
        raise InputError(
            f"{log.path}: {clash}. They differ in {heading}. If that is a day, site or "
            f"direction, choose one, as in --where '{heading}={value}'. If it is a lane, add "
            f"--columns 'lane={heading}'."
        )
    log.note(
        "assumption",
        f"In {log.path.name}, {clash}. They were averaged, as suits the lanes of one road.",
        "If they are of different days, sites or directions, split the file.",
    )


def _telling_column(pairs: pl.DataFrame, table: Table, log: ReadingLog) -> tuple[str, str] | None:
    """The heading of a column with few values that differs within every pair, and one value."""
    lines, cells = pl.concat([pairs["a"], pairs["b"]]), []
    for batch in table.batches(range(len(table.headings))):
        cells.append(batch.filter(pl.col("line").is_in(lines.implode())))
        if sum(map(len, cells)) >= lines.n_unique():
            break
    found = pl.concat(cells)
    a, b = (pairs.join(found, left_on=end, right_on="line", maintain_order="left") for end in "ab")
    telling = [
        (found[str(index)].n_unique(), heading, str(a[str(index)][0]))
        for index, heading in enumerate(table.headings)
        if heading not in log.reading.columns.values()
        and a[str(index)].ne_missing(b[str(index)]).all()
    ]
    return min(telling)[1:] if telling and min(telling)[0] <= len(found) / 4 else None
