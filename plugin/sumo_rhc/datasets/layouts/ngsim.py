"""The US FHWA's NGSIM trajectories: the data portal's CSV, and the file of one period."""

import re
from collections.abc import Sequence

import polars as pl

from sumo_rhc.datasets.clock import time_spans
from sumo_rhc.datasets.layouts.layout import Layout, columns_among
from sumo_rhc.datasets.log import ReadingLog

_START = "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y"
_VEHICLE = "v_Length v_Width v_Class v_Vel v_Acc Lane_ID"
_ARTERIAL = "O_Zone D_Zone Int_ID Section_ID Direction Movement"
_NEIGHBOURS = "Preceding Following Space_Headway Time_Headway"
_COLUMNS = {
    "time": ("Global_Time", "ms"),
    "position": ("Local_Y", "ft"),
    "speed": ("v_Vel", "ft/s"),
    "vehicle": ("Vehicle_ID", ""),
    "lane": ("Lane_ID", ""),
    "length": ("v_Length", "ft"),
    "frame": ("Frame_ID", ""),
    "trip": ("Total_Frames", ""),
}
_FRAME = 0.1  # s
_MAX_RECORDINGS = 10  # at a site; with more, the frames do not count from a common start


def recognise(headings: Sequence[str]) -> Layout | None:
    columns = columns_among(headings, _COLUMNS)
    if not {"position", "speed", "vehicle"} <= columns.keys():
        return None
    if "time" not in columns:
        columns |= columns_among(headings, {"time": ("Frame_ID", "10Hz")})
    return Layout("NGSIM", columns=columns, finish=_finish)


def headings_for(row: Sequence[str]) -> list[str] | None:
    """A period's text file has no header: it is told by its width, and by its time in ms."""
    for parts in ((_START, _VEHICLE, _NEIGHBOURS), (_START, _VEHICLE, _ARTERIAL, _NEIGHBOURS)):
        headings = " ".join(parts).split()
        if len(row) == len(headings) and re.fullmatch(r"(\d+ ){3}\d{10,13}", " ".join(row[:4])):
            return headings
    return None


def _finish(rows: pl.LazyFrame, log: ReadingLog) -> pl.LazyFrame:
    names = rows.collect_schema().names()
    if "frame" in names:
        rows = _one_recording_at_a_time(rows, log)
    if not {"trip", "vehicle"} <= set(names):
        return rows
    # Each period numbers its vehicles anew, but two of one number seldom stay equally long.
    trips = rows.group_by("vehicle").agg(pl.col("trip").n_unique()).collect(engine="streaming")
    reused = pl.col("vehicle").is_in(trips.filter(pl.col("trip") > 1)["vehicle"].implode())
    named = pl.concat_str("vehicle", "trip", separator="/", ignore_nulls=True)
    return rows.with_columns(vehicle=pl.when(reused).then(named).otherwise("vehicle"))


def _one_recording_at_a_time(rows: pl.LazyFrame, log: ReadingLog) -> pl.LazyFrame:
    """At some sites, periods that were filmed hours apart carry the same times."""
    start = (pl.col("time") - _FRAME * pl.col("frame")).round().alias("start")
    recordings = time_spans(rows, start).drop_nulls().sort("len", "start", descending=True)
    kept: list[tuple[float, float, float]] = []
    for begun, _, first, last in recordings.head(_MAX_RECORDINGS + 1).iter_rows():
        if all(min(last, b) - max(first, a) <= min(last - first, b - a) / 2 for _, a, b in kept):
            kept.append((begun, first, last))
    if not len(kept) < len(recordings) <= _MAX_RECORDINGS:
        return rows
    keep = start.is_in([begun for begun, _, _ in kept])
    log.note_left_out(
        rows.filter(~keep).select("line").collect(engine="streaming")["line"],
        "by their Frame_ID they belong to another recording, whose Global_Time runs over the same "
        "values. To measure that one, use the file of its period",
    )
    return rows.filter(keep)
