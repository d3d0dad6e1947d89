"""From a file to a field, a platoon or plain columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from sumo_rhc.errors import InputError
from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.corridor import Corridor, find_corridor
from sumo_rhc.measure.fields import Field, edie_field
from sumo_rhc.measure.network import Network
from sumo_rhc.measure.platoons import Platoon
from sumo_rhc.measure.sources import one_road
from sumo_rhc.measure.sources.columns import check_units
from sumo_rhc.measure.sources.records import kind_of, scan_records
from sumo_rhc.measure.sources.text import text_batches

MAX_PLATOON_ROWS = 3_000_000


@dataclass(frozen=True)
class Recording:
    field: Field
    corridor: Corridor | None  # with a network
    platoon: Platoon | None  # where the same cars follow each other in one lane of an open road


def read_recording(
    path: Path | str,
    net: Path | str | None = None,
    from_edge: str | None = None,
    to_edge: str | None = None,
    lane: int | None = None,
    units: Mapping[str, str] | None = None,
) -> Recording:
    """Read trajectories or a speed field from Parquet, FCD XML or CSV, gzipped or not."""
    path, units = Path(path), units or {}
    check_units(units)
    if net is None and (from_edge or to_edge):
        raise InputError("--from and --to name edges of a network. Give it with --net.")
    network = None if net is None else Network.read(net)
    with TemporaryDirectory(prefix="sumo-rhc-") as scratch:
        try:
            records = scan_records(path, units, Path(scratch))
            if network is None:
                return _without_network(path, records, lane)
            if not {"vehicle", "lane"} <= set(records.collect_schema().names()):
                raise InputError(f"{path} lacks a vehicle or a lane column. Leave out --net.")
            corridor = find_corridor(network, records, from_edge, to_edge)
            single = not corridor.closed and set(corridor.lane_counts.values()) == {1}
            platoon = _platoon(corridor.locate(records)) if single else None
            return Recording(edie_field(records, corridor, lane), corridor, platoon)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"Cannot read {path}: {cause}. Check that it is whole.") from None


def read_columns(path: Path, names: Sequence[str]) -> tuple[Array, ...]:
    """Columns of a CSV file in SI units, in the order of `names`: time, position or speed.

    Rows are sorted by time, where that is among the names.
    """
    if (kind := kind_of(path)) != "text":
        raise InputError(f"{path} is {kind}. Save it as CSV with the header {','.join(names)}.")
    batches, count = [], 0
    for batch in text_batches(path, names, (), {}):
        batches.append(batch.filter(pl.any_horizontal(pl.col(names).is_not_null())))
        if (count := count + len(batches[-1])) > one_road.MAX_ROWS:
            raise InputError(f"{path} is over the limit of {one_road.MAX_ROWS:,} rows. Thin it.")
    if not count:
        raise InputError(f"{path} has a header but no rows. Check the file.")
    rows = pl.concat(batches)
    for name in names:
        if len(gaps := rows.filter(pl.col(name).is_null())):
            raise InputError(
                f"{path}, line {gaps['line'][0]}: the {name} is missing. Give it or remove the row."
            )
    if "time" in names:
        rows = rows.unique(list(names), maintain_order=True).sort("time", "line")
        if len(twice := rows.filter(pl.col("time").diff() == 0)):
            raise InputError(
                f"{path}, line {twice['line'][0]}: the time {twice['time'][0]:g} s comes twice, "
                "with different values. Keep one row."
            )
    return tuple(rows[name].to_numpy(writable=True) for name in names)


def _without_network(path: Path, records: pl.LazyFrame, lane: int | None) -> Recording:
    rows = one_road.collect_road(path, records, lane)
    if "vehicle" not in rows.columns:
        return Recording(one_road.speed_field(rows), None, None)
    field = one_road.trajectory_field(path, rows)
    single = field.lanes is not None and field.lanes.max() == 1
    return Recording(field, None, _platoon(rows.lazy()) if single else None)


def _platoon(located: pl.LazyFrame) -> Platoon | None:
    """The instants that hold every car, if they are most of the record and nobody overtakes."""
    instants = located.group_by("time").len().collect(engine="streaming")
    if instants.is_empty() or instants["len"].sum() > MAX_PLATOON_ROWS:
        return None
    cars = located.select(pl.col("vehicle").n_unique()).collect(engine="streaming").item()
    times = instants.filter(pl.col("len") == cars)["time"].sort()
    if cars < 2 or len(times) < max(2, len(instants) / 2):
        return None
    rows = (
        located.filter(pl.col("time").is_in(times.implode()))
        .select("time", "distance", "speed", pl.col("vehicle").cast(pl.Categorical).to_physical())
        .sort("time", "distance", descending=[False, True])
        .collect()
    )
    order, positions, speeds = (
        rows[name].to_numpy().reshape(-1, cars) for name in ("vehicle", "distance", "speed")
    )
    in_order = (order == order[0]).all() and (np.diff(positions, axis=0) > -1).all()
    return Platoon(times.to_numpy(), positions, speeds) if in_order else None
