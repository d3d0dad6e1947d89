"""Figures of speed, safety, comfort and fuel, from the trajectories after the warm-up.

These are read in batches, so that memory stays level.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt
from pathlib import Path

import numpy as np
import polars as pl

from sumo_rhc.measure.traffic.figures import (
    CLOSE_CALL,
    EQUIPPED,
    HARD_BRAKING,
    UNEQUIPPED,
    Parts,
    Values,
    ratio,
)
from sumo_rhc.measure.trajectories import instants

BATCH_ROWS = 250_000
_ROUNDING = 1e-6  # s


@dataclass(frozen=True)
class Recording:
    rows: pl.LazyFrame  # in order of time, of vehicles on a lane; with each one's `part`
    first: float  # s
    last: float  # s
    interval: float  # s between recorded instants
    groups: list[tuple[int, ...]]  # the parts of each group to measure

    @classmethod
    def scan(cls, path: Path, start: float, parts: Parts) -> "Recording | None":
        """From `start` on; None without two recorded instants."""
        rows = pl.scan_parquet(path, glob=False).filter(pl.col("time") >= start - _ROUNDING)
        times = instants(rows)
        if len(times) < 2:
            return None
        interval = round(float(np.diff(times).min()), 6)
        rows = rows.with_columns(pl.col("vehicle", "lane").cast(pl.String))
        listed = pl.col("vehicle").replace_strict(
            parts.by_vehicle, default=UNEQUIPPED, return_dtype=pl.Int16
        )
        part = pl.max_horizontal(listed, pl.col("equipped").cast(pl.Int16) * EQUIPPED)
        rows = rows.filter(pl.col("lane") != "").with_columns(part=part)
        return cls(rows, float(times[0]), float(times[-1]), interval, parts.groups)


def with_previous(rows: pl.LazyFrame, *columns: str) -> Iterator[pl.DataFrame]:
    """Batches of rows, with the same vehicle's values in its row before as `previous_<column>`."""
    latest: list[pl.DataFrame] = []
    for batch in rows.collect_batches(chunk_size=BATCH_ROWS):
        both = pl.concat([*latest, batch])
        previous = pl.col(columns).shift().over("vehicle").name.prefix("previous_")
        yield both.with_columns(previous).tail(batch.height)
        latest = [both.filter(pl.col("vehicle").is_last_distinct())]


def driving_figures(record: Recording) -> list[Values]:
    """By group. Every recorded row weighs the same, so these are averages over vehicle time."""
    columns = ("time", "vehicle", "part", "speed", "acceleration", "gap", "relative_speed")
    batches = with_previous(
        record.rows.select(*columns, "fuel_rate", "co2_rate"), "time", "acceleration"
    )
    if not (parts := [_sums(batch, record.interval) for batch in batches]):
        return []
    sums = pl.concat(parts)
    return [_figures(sums.filter(pl.col("part").is_in(members))) for members in record.groups]


def _sums(batch: pl.DataFrame, interval: float) -> pl.DataFrame:
    speed, acceleration = pl.col("speed"), pl.col("acceleration")
    gap, closing = pl.col("gap"), -pl.col("relative_speed")
    time_to_collision = pl.when(closing > 0, gap > 0).then(gap / closing)
    elapsed = pl.col("time") - pl.col("previous_time")
    # After parking or a teleport, the row before says nothing about jerk.
    jerk = pl.when(elapsed < 1.5 * interval).then(
        (acceleration - pl.col("previous_acceleration")) / elapsed
    )
    return batch.group_by("part", maintain_order=True).agg(
        rows=pl.len().cast(pl.Int64),
        speed=speed.sum(),
        fuel=pl.sum("fuel_rate"),
        fuels=pl.count("fuel_rate").cast(pl.Int64),
        co2=pl.sum("co2_rate"),
        speed_squared=(speed**2).sum(),
        acceleration_squared=(acceleration**2).sum(),
        jerks=jerk.count().cast(pl.Int64),
        jerk_squared=(jerk**2).sum(),
        close_calls=(time_to_collision < CLOSE_CALL).sum().cast(pl.Int64),
        hard_braking=(acceleration < -HARD_BRAKING).sum().cast(pl.Int64),
        time_to_collision=time_to_collision.min(),
    )


def _figures(sums: pl.DataFrame) -> Values:
    total = sums.select(
        pl.exclude("part", "time_to_collision").sum(), pl.min("time_to_collision")
    ).row(0, named=True)
    if not (rows := total["rows"]):
        return {}
    mean_speed = total["speed"] / rows
    mean_square_jerk = ratio(total["jerk_squared"], total["jerks"])
    return {
        "mean_speed": mean_speed,
        "fuel": ratio(total["fuel"], total["speed"]) if total["fuels"] else None,
        "co2": ratio(total["co2"], total["speed"]),
        "speed_variation": sqrt(max(total["speed_squared"] / rows - mean_speed**2, 0.0)),
        "min_time_to_collision": total["time_to_collision"],
        "close_call_share": total["close_calls"] / rows,
        "hard_braking_share": total["hard_braking"] / rows,
        "rms_acceleration": sqrt(total["acceleration_squared"] / rows),
        "rms_jerk": None if mean_square_jerk is None else sqrt(mean_square_jerk),
    }
