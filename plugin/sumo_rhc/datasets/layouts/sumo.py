"""SUMO's floating car data, induction loops, edgeData and laneData."""

from collections.abc import Sequence

import polars as pl

from sumo_rhc.datasets.layouts.layout import Layout, columns_among
from sumo_rhc.datasets.log import ReadingLog

# In CSV and Parquet, the columns are named after whoever came first: a vehicle or a person.
_FCD = {
    "time": ("time", "s"),
    "position": ("pos", "m"),
    "speed": ("speed", "m/s"),
    "vehicle": ("id", ""),
    "lane": ("lane", ""),
    "type": ("type", ""),
    "x": ("x", "m"),
    "y": ("y", "m"),
}
_INTERVAL = {"time": ("begin", "s"), "end": ("end", "s"), "speed": ("speed", "m/s")}
_LOOPS = _INTERVAL | {
    "detector": ("id", ""),
    "weight": ("nVehContrib", ""),
    "occupancy": ("occupancy", ""),
}
_EDGES = _INTERVAL | {
    "edge": ("edge_id", ""),
    "lane": ("lane_id", ""),
    "weight": ("sampledSeconds", ""),
    "measurement": ("interval_id", ""),
}


def recognise(headings: Sequence[str]) -> Layout | None:
    if (loops := columns_among(headings, _LOOPS)).keys() == _LOOPS.keys():
        return Layout("SUMO's induction loops", "loops", loops)
    if (edges := columns_among(headings, _EDGES)).keys() >= {*_INTERVAL, "edge", "weight"}:
        return Layout(f"SUMO's {'lane' if 'lane' in edges else 'edge'}Data", "edges", edges)
    fcd = columns_among(headings, _FCD)
    is_sumo = "timestep_time" in headings or {"angle", "slope", "lane"} <= set(headings)
    if is_sumo and fcd.keys() >= {"time", "position", "speed", "vehicle"}:
        return Layout("SUMO's floating car data", "fcd", fcd, _vehicles_only)
    return None


def _vehicles_only(rows: pl.LazyFrame, _: ReadingLog) -> pl.LazyFrame:
    """Persons and containers have no lane. In a mesoscopic run nobody has one."""
    names = rows.collect_schema().names()
    if "lane" in names and not (on_lanes := rows.drop_nulls("lane")).head(1).collect().is_empty():
        return on_lanes
    walkers = ["DEFAULT_PEDTYPE", "DEFAULT_CONTAINERTYPE"]
    return rows.filter(~pl.col("type").is_in(walkers).fill_null(False)) if "type" in names else rows
