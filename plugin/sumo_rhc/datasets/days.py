"""Records with dates: each day at its own place in time, and never one laid over another."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from sumo_rhc.datasets.choices import Choices, Condition
from sumo_rhc.datasets.clock import DAY, date_of, date_order, time_spans
from sumo_rhc.datasets.columns import column_called
from sumo_rhc.datasets.layouts.layout import Layout
from sumo_rhc.datasets.log import ReadingLog, listed
from sumo_rhc.errors import InputError
from sumo_rhc.measure.fields import Field

EPOCH = 1e9  # s; a later time counts from 1970
_MAX_DATES = 10_000
_LONGEST_PAUSE = 3  # h, within one record that passes midnight


def is_about_dates(condition: Condition, headings: Sequence[str], layout: Layout) -> bool:
    """`date` may be named even where it is part of the time."""
    if column := column_called(headings, condition.column):
        dates = layout.columns.get("date")
        return condition.sign in ("=", "!=") and dates is not None and dates.index == column.index
    return condition.column.lower() in ("date", "day")


def on_one_time_line(
    rows: pl.LazyFrame, where: Sequence[Condition], choices: Choices, log: ReadingLog
) -> pl.LazyFrame:
    """The rows with their `day`, if they have dates.

    Times that hold their date count from 1970. Beside a column of dates, from the first midnight.
    """
    names = rows.collect_schema().names()
    found = {name: _spans(rows, name, log) for name in ("stamp", "date") if name in names}
    source = next((name for name, spans in found.items() if len(spans)), None)
    order, first = "dmy", rows.select("time").drop_nulls().head(101).collect()["time"]
    if source:
        texts = found[source][source].to_list()
        order = date_order(texts, choices.units.get("date"), log)
        days = {text: date_of(text, order) for text in texts}
        if source == "stamp" or sum(day is None for day in days.values()) < len(days) / 2:
            rows = _dated(rows, source, days, log)
        else:  # such as Mon and Tue, or 1 and 2
            rows = rows.with_columns(day=pl.col(source))
    elif 2 * (first > EPOCH).sum() > len(first):
        whole_days = (pl.col("time") // DAY).clip(0, 10**6).cast(pl.Int32)
        rows = rows.with_columns(day=whole_days.cast(pl.Date))
    elif where:
        raise InputError(f"--where {where[0]}: {log.path} has no dates. Leave it out.")
    else:
        return rows
    for condition in where:
        rows = _on_days(rows, condition, order, log)
    if source is None:
        return rows
    spans = _spans(rows, "day", log)
    if spans["day"].dtype != pl.Date:
        if len(spans) > 1 and _overlap(spans):
            raise InputError(
                f"{log.path} holds several days with the same times: {listed(spans['day'])}. "
                f"Choose one, as in --where '{log.reading.columns['date']}={spans['day'][0]}'."
            )
        return rows.drop("day")
    if source == "date" and spans["last"].to_numpy().max(initial=0) > DAY and not _overlap(spans):
        return rows  # the times run on from day to day by themselves
    usual = spans.filter(pl.col("len") >= 0.01 * pl.col("len").max())["day"]
    origin = date(1970, 1, 1) if source == "stamp" else usual.min()
    return rows.with_columns(pl.col("time") + (pl.col("day") - origin).dt.total_seconds())


def _spans(rows: pl.LazyFrame, name: str, log: ReadingLog) -> pl.DataFrame:
    found = time_spans(rows.drop_nulls([name, "time"]), name)
    if len(found) > _MAX_DATES:
        raise InputError(
            f"{log.path} is over the limit of {_MAX_DATES:,} dates. If its column of dates "
            "holds something else, add --columns date=."
        )
    return found.sort(name)


def _overlap(spans: pl.DataFrame) -> bool:
    return bool((spans["first"] < spans["last"].cum_max().shift()).any())


def _dated(
    rows: pl.LazyFrame, source: str, days: dict[str, date | None], log: ReadingLog
) -> pl.LazyFrame:
    if wrong := [text for text, day in days.items() if day is None]:
        line = rows.filter(pl.col(source) == wrong[0]).select("line").head(1).collect().item()
        raise InputError(
            f"{log.path}, {log.row_word} {line}: '{wrong[0]:.40}' is not a date like the "
            "others. Write it as 2005-06-15."
        )
    day = pl.col(source).replace_strict(days, default=None, return_dtype=pl.Date)
    only = next(iter(days.values())) if len(days) == 1 else None  # it may be written just once
    return rows.with_columns(day=day.fill_null(pl.lit(only, pl.Date)))


def _on_days(rows: pl.LazyFrame, condition: Condition, order: str, log: ReadingLog) -> pl.LazyFrame:
    if condition.sign not in ("=", "!="):
        raise InputError(f"--where {condition}: name the days, as in --where date=2005-06-15.")
    values = tuple(str(date_of(value, order) or value) for value in condition.values)
    chosen = rows.filter(replace(condition, values=values).holds(pl.col("day")))
    if chosen.head(1).collect().is_empty():
        raise InputError(
            f"--where {condition}: no row of {log.path} is left. "
            f"Its days are: {listed(_spans(rows, 'day', log)['day'])}."
        )
    return chosen


def note_days(rows: pl.DataFrame, log: ReadingLog) -> None:
    """Tell of several days, though not of one record that passes midnight."""
    hours = (rows["time"] // 3600).unique().sort().to_numpy()
    if np.ptp(hours) < 24 and np.diff(hours).max(initial=0) <= _LONGEST_PAUSE:
        return
    if "day" not in rows.columns:
        if np.diff(hours).max() > _LONGEST_PAUSE:
            log.note(
                "warning",
                f"{log.path.name} has no rows for {np.diff(hours).max() - 1:.0f} hours or more.",
                "If it passes midnight, give it a column of dates.",
            )
    elif len(days := rows["day"].unique().drop_nulls().sort()) > 1:
        log.days = days.cast(pl.String).to_list()
        log.note(
            "assumption",
            f"{log.path.name} holds {len(days)} days: {listed(days)}. They follow each other "
            "in time, and the wave is that of the largest congested stretch on any of them.",
            f"For one day, add --where date={days[0]}.",
        )


def check_resolution(field: Field, wanted: float, log: ReadingLog) -> None:
    """A long record gets cells longer than the `wanted` seconds, in which waves can vanish."""
    if field.cell_duration < 1.9 * wanted:
        return
    if log.days:
        raise InputError(
            f"{log.path} holds {len(log.days)} days, too many to measure at once: "
            f"{listed(log.days)}. Choose one, as in --where date={log.days[0]}."
        )
    log.note(
        "warning",
        f"The record is so long that speeds were averaged over {field.cell_duration:.3g} s, which "
        "weakens or hides short waves.",
        "To keep them, measure a part: --where 'time<VALUE'.",
    )
