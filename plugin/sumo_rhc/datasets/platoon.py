"""Trajectories as a platoon, where the same cars follow each other throughout."""

import numpy as np
import polars as pl

from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.waves.platoons import Platoon

MAX_PLATOON_ROWS = 3_000_000
_LONGEST_BRIDGE = 1.9  # intervals; nothing is interpolated over a missing sample
_LAP = 10.0  # m; a position that falls further has come round a ring


def find_platoon(located: pl.LazyFrame) -> Platoon | None:
    """The time that holds every car, if it is most of the record and nobody overtakes."""
    time = pl.col("time")
    each = located.group_by("vehicle").agg(pl.len(), first=time.min(), last=time.max())
    spans = each.collect(engine="streaming")
    sizes, firsts, lasts = (spans[name].to_numpy() for name in ("len", "first", "last"))
    if len(sizes) < 2 or sizes.sum() > MAX_PLATOON_ROWS:
        return None
    start, end = firsts.max(), lasts.min()
    if end <= start or end - start < (lasts.max() - firsts.min()) / 2:
        return None
    present = located.collect_schema().names()
    names = [name for name in ("distance", "speed", "gap", "length") if name in present]
    rows = located.select("vehicle", "time", *names).sort("time").collect()
    cars = rows.partition_by("vehicle")
    interval = float(np.median([np.median(np.diff(car["time"].to_numpy())) for car in cars]))
    times = rows["time"].filter(rows["time"].is_between(start, end)).unique().sort().to_numpy()
    if len(times) < 2 or interval <= 0:
        return None
    if np.diff(times).min() < interval / 2:  # each car has a clock of its own
        times = start + interval * np.unique(np.floor((times - start) / interval + 1e-6))
    if len(times) * len(cars) > 2 * MAX_PLATOON_ROWS:
        return None

    cars.sort(key=lambda car: -np.interp(times, car["time"], car["distance"]).mean())
    values = {name: np.column_stack([_at(times, car, name) for car in cars]) for name in names}
    positions = values["distance"]
    if (np.diff(positions) > 0).any() or (np.diff(positions, axis=0) < -_LAP).any():
        return None
    gaps = values.get("gap")
    if gaps is None and "length" in values:
        gaps = np.pad(
            -np.diff(positions) - values["length"][:, :-1], ((0, 0), (1, 0)), constant_values=np.nan
        )
    return Platoon(
        times, positions, values["speed"], names=tuple(car["vehicle"][0] for car in cars), gaps=gaps
    )


def _at(times: Array, car: pl.DataFrame, name: str) -> Array:
    """NaN where the car's record has a hole."""
    own = car["time"].to_numpy()
    after = np.searchsorted(own, times).clip(1, len(own) - 1)
    hole = own[after] - own[after - 1] > _LONGEST_BRIDGE * np.median(np.diff(own))
    hole &= (times != own[after]) & (times != own[after - 1])
    return np.where(hole, np.nan, np.interp(times, own, car[name].to_numpy()))
