"""Traffic figures of rows that a test writes down."""

import polars as pl

from measure.roads import write_network
from sumo_rhc.measure.traffic import measure_traffic


def measure(folder, rows, net, warmup=0.0, bottleneck=None, **options):
    defaults = {"equipped": False, "acceleration": 0.0, "gap": None, "relative_speed": None}
    defaults |= {"fuel_rate": None, "co2_rate": 0.0}
    missing = {k: pl.lit(v, pl.Float64 if v is None else None) for k, v in defaults.items()}
    rows = rows.with_columns(**{k: v for k, v in missing.items() if k not in rows.columns})
    rows.sort("time").write_parquet(folder / "trajectories.parquet")
    return measure_traffic(
        tripinfo=None,
        trajectories=folder / "trajectories.parquet",
        equipped=(),
        collisions=(),
        begin=0.0,
        end=rows["time"].max(),
        warmup=warmup,
        bottleneck=bottleneck,
        net=net,
        **options,
    )


def road(folder, signalled=False):
    """1,000 m, a neck of 4 m that most cars cross between two instants, and 1,000 m more."""
    edges = {"in": [1000], "neck": [4], "out": [1000]}
    return write_network(folder, edges, ["in neck", "neck out"], ["in neck"] * signalled)
