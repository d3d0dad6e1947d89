"""Fields from records whose positions run along one road, so that no network is needed."""

from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sumo_rhc.errors import InputError
from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.fields import MAX_POSITION_CELLS, Field, Grid, most_time_cells, ratio

MAX_ROWS = 5_000_000  # these records are sorted in memory
_FASTEST = 70.0  # m/s; more is taken for a wrong unit
_MAX_DETECTORS = 60  # unevenly spaced; more positions than this are scattered samples
_STRAIGHT = 30.0  # m, by which a straight road's vehicles may lie off its axis


def collect_road(path: Path, records: pl.LazyFrame, lane: int | None) -> pl.DataFrame:
    """The records of one lane or all, with the `distance` along the road."""
    if records.select(pl.len()).collect(engine="streaming").item() > MAX_ROWS:
        raise InputError(
            f"{path} is over the limit of {MAX_ROWS:,} rows for data without a network. "
            "Give --net for SUMO's output, or else split the file."
        )
    names = records.collect_schema().names()
    labels = [name for name in ("vehicle", "lane") if name in names]
    rows = records.with_columns(pl.col(labels).cast(pl.Categorical)).collect(engine="streaming")
    rows = rows.drop(name for name in labels if rows[name].null_count() == len(rows))
    rows = _with_distance(path, rows)
    if lane is not None:
        rows = _in_lane(path, rows, lane)
    low, high = np.quantile(rows["speed"].to_numpy(), [0.0, 0.99])
    if high > _FASTEST:
        raise InputError(
            f"{path} has speeds of {high:.0f} m/s. Give their unit, as in --units speed=km/h."
        )
    if low < -0.5:
        raise InputError(
            f"{path} has a speed of {low:g} m/s. Leave missing values empty, and give one "
            "direction of travel."
        )
    return rows


def _with_distance(path: Path, rows: pl.DataFrame) -> pl.DataFrame:
    """SUMO's positions start again on every edge; on a straight road its coordinates will do."""
    if "lane" not in rows.columns:
        return rows.with_columns(distance="position")
    lanes = rows["lane"].unique().cast(pl.String).drop_nulls()
    if lanes.str.extract(r"^(.+)_\d+$").drop_nulls().n_unique() <= 1:
        return rows.with_columns(distance="position")
    if {"x", "y"} <= set(rows.columns) and not rows["x"].has_nulls() and not rows["y"].has_nulls():
        points = rows.select("x", "y").to_numpy()
        points = points - points.mean(axis=0)
        across, along = (points @ np.linalg.eigh(points.T @ points)[1]).T
        if np.ptp(across) < _STRAIGHT < np.ptp(along):
            along *= np.sign(np.sum(_moves(rows.with_columns(distance=along))["moved"].to_numpy()))
            return rows.with_columns(distance=along - along.min())
    raise InputError(
        f"{path} has positions on several edges. Give their network with --net FILE.net.xml."
    )


def _in_lane(path: Path, rows: pl.DataFrame, lane: int) -> pl.DataFrame:
    if "lane" not in rows.columns:
        raise InputError(f"--lane {lane}: {path} has no lane column. Leave out --lane.")
    numbers = _lane_numbers(rows)
    if lane not in numbers:
        choices = ", ".join(map(str, numbers.drop_nulls().unique().sort().head(30)))
        raise InputError(f"--lane {lane}: {path} has no such lane. Choose from: {choices}.")
    return rows.filter(numbers == lane)


def _lane_numbers(rows: pl.DataFrame) -> pl.Series:
    return rows["lane"].cast(pl.String).str.extract(r"(\d{1,9})(?:[.,]0+)?$").cast(pl.Int64)


def _moves(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows by vehicle and time, with the time `elapsed` and the way `moved` since the last."""
    same = pl.col("vehicle").to_physical().diff().eq(0)
    return rows.sort(pl.col("vehicle").to_physical(), "time").with_columns(
        elapsed=pl.when(same).then(pl.col("time").diff()).otherwise(0.0),
        moved=pl.when(same).then(pl.col("distance").diff()).otherwise(0.0),
        repeated=same & pl.col("time").diff().eq(0),
    )


def trajectory_field(path: Path, rows: pl.DataFrame) -> Field:
    """Edie's field. Without a lane column, the road counts as one lane."""
    if rows["vehicle"].has_nulls():
        raise InputError(f"{path} has rows without a vehicle. Name the vehicle in every row.")
    rows = _moves(rows)
    if len(clash := rows.filter("repeated", pl.col("moved") != 0)):
        raise InputError(
            f"{path} has the vehicle '{clash['vehicle'][0]}' in two places at time "
            f"{clash['time'][0]:g}. Give each vehicle its own name."
        )
    rows = rows.filter(pl.col("repeated").ne_missing(True))
    steps = rows.filter(pl.col("elapsed") > 0)
    if steps.is_empty():
        raise InputError(
            f"{path} has each vehicle only once. For a speed field, remove the vehicle column."
        )
    _check_motion(path, steps)
    interval = float(np.median(steps["elapsed"].to_numpy()))
    # Each row stands for its vehicle's own interval; a longer pause is a gap in the record.
    usual = pl.col("elapsed").filter(pl.col("elapsed") > 0).median().over("vehicle")
    own = pl.col("elapsed").is_between(0, 3 * usual, closed="right")
    rows = rows.with_columns(
        duration=pl.when(own).then("elapsed").otherwise(usual).fill_null(interval)
    )
    times, distances = rows["time"].to_numpy(), rows["distance"].to_numpy()
    grid = Grid(times.min(), times.max(), interval, distances.min(), max(np.ptp(distances), 1.0))
    return grid.field(rows.lazy(), _lanes_in_use(rows, grid))


def _check_motion(path: Path, steps: pl.DataFrame) -> None:
    """Positions, times and speeds must tell one story, which they do not in wrong units."""
    moving = steps.filter(pl.col("speed") > 0.2 * pl.col("speed").max())
    if moving.is_empty():
        return
    if (moving["moved"] < 0).sum() > 0.2 * len(moving):
        raise InputError(
            f"{path} has vehicles whose position falls. Keep one direction of travel, with "
            "positions that increase along it; for SUMO's output, give --net."
        )
    forward = moving.filter(pl.col("moved") >= 0)
    share = float(forward["moved"].sum()) / float((forward["speed"] * forward["elapsed"]).sum())
    if not 0.85 < share < 1.15:
        raise InputError(
            f"{path}: the positions advance {share:.2f} times as fast as the speeds say. "
            "Give the units, as in --units speed=km/h,position=ft."
        )


def _lanes_in_use(rows: pl.DataFrame, grid: Grid) -> Array:
    if "lane" not in rows.columns:
        return np.ones(grid.columns)
    column = np.digitize(rows["distance"].to_numpy(), grid.borders[1:-1])
    numbers = _lane_numbers(rows)
    lanes = rows["lane"] if numbers.null_count() > rows["lane"].null_count() else numbers
    used = pl.DataFrame({"column": column, "lane": lanes}).drop_nulls().unique()
    return np.maximum(np.bincount(used["column"].to_numpy(), minlength=grid.columns), 1.0)


def speed_field(rows: pl.DataFrame) -> Field:
    """Speeds at given places and times. Those that share a cell are averaged."""
    rows = rows.unique().sort("time", "distance", "speed")  # so that their order does not matter
    positions, column = _axis(rows["distance"].to_numpy(), MAX_POSITION_CELLS, _MAX_DETECTORS)
    times, row = _axis(rows["time"].to_numpy(), most_time_cells(len(positions)), 0)
    index, shape = row * len(positions) + column, (len(times), len(positions))
    total, count = (
        np.bincount(index, weights, shape[0] * shape[1]).reshape(shape).astype(float)
        for weights in (rows["speed"].to_numpy(), None)
    )
    return Field(times, positions, ratio(total, count))


def _axis(values: Array, most: int, most_uneven: int) -> tuple[Array, NDArray[np.intp]]:
    """Cell centres, and the cell of each value. A regular grid in the data is kept."""
    levels, level_of = np.unique(values, return_inverse=True)
    if len(levels) <= max(most_uneven, 1):
        return levels, level_of
    gaps = np.diff(levels)
    steps = np.r_[0, np.rint(gaps / np.median(gaps)).cumsum()]
    step = np.ptp(levels) / steps[-1]
    if abs(levels - levels[0] - step * steps).max() < 0.2 * step:
        merged = int(np.ceil((steps[-1] + 1) / most))
        cell = (steps // merged).astype(int)[level_of]
        return levels[0] + step * (merged * np.arange(cell.max() + 1) + (merged - 1) / 2), cell
    count = int(np.clip(np.sqrt(len(values) / 2), 1, min(most, len(levels))))
    width = np.ptp(levels) / count
    cell = np.minimum((values - levels[0]) / width, count - 1).astype(int)
    return levels[0] + width * (np.arange(count) + 0.5), cell
