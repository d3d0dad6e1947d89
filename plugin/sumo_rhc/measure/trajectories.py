"""Reading a run's trajectories back."""

from pathlib import Path

import polars as pl

from sumo_rhc.measure.arrays import Array

DRIVEN_BY_SUMO = pl.col("mode").cast(pl.String).is_in(("handover", "off"))  # though equipped
_MOST_STRING_ROWS = 3_000_000  # more would take a run past 1 GB


def scan_trajectories(path: Path) -> pl.LazyFrame:
    """One file, or the folder of parts that a run leaves when it cannot merge them."""
    return pl.scan_parquet(sorted(path.iterdir()) if path.is_dir() else path, glob=False)


def instants(rows: pl.LazyFrame) -> Array:
    """The recorded times in s, in order."""
    times = rows.select(pl.col("time").unique()).collect(engine="streaming")["time"]
    return times.sort().to_numpy()


def string_matrices(rows: pl.LazyFrame, cars: int, *columns: str) -> tuple[Array, ...]:
    """The times at which a ring or a platoon is whole, and each column as `[time, car]`."""
    table = (
        rows.head(_MOST_STRING_ROWS)
        .select("time", pl.col("vehicle").cast(pl.Int32), *columns)
        .collect(engine="streaming")
        .filter(pl.len().over("time") == cars)
        .sort("time", "vehicle")
    )
    matrices = (table[name].to_numpy().reshape(-1, cars) for name in columns)
    return table["time"].to_numpy()[::cars], *matrices
