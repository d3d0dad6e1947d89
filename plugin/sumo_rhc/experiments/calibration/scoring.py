"""A fitted car beside its record: each part in one piece, never set back to what was measured."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from sumo_rhc.control.fleet.groups import DELAY, LAG, Car
from sumo_rhc.experiments.calibration.followers import Follower
from sumo_rhc.experiments.calibration.result import Errors
from sumo_rhc.experiments.calibration.simulation import simulate

_POOR = 0.2  # of the mean gap


def series_of(car: Car, follower: Follower, step: float) -> pl.DataFrame:
    """A row a step. The measured gap and speed are null where the record has none."""
    hardware = {LAG: np.array([car.lag]), DELAY: np.array([car.delay])}
    trips = [*follower.fit, *follower.validation]
    simulated = simulate(car.controller, hardware, trips, step)[:, :, 0]
    frames = [
        pl.DataFrame(
            {
                "part": "fit" if number < len(follower.fit) else "validation",
                "trip": number,
                "time": trip.times,
                "leader_speed": trip.leader_speed,
                "gap": np.where(trip.measured, trip.gap, np.nan),
                "speed": np.where(trip.measured, trip.speed, np.nan),
                "simulated_gap": simulated[0, : len(trip), number],
                "simulated_speed": simulated[1, : len(trip), number],
            }
        )
        for number, trip in enumerate(trips)
    ]
    return pl.concat(frames).with_columns(pl.col("gap", "speed").fill_nan(None))


def errors_in(series: pl.DataFrame, part: str, step: float) -> Errors:
    gap, speed = (
        ((pl.col(f"simulated_{name}") - pl.col(name)) ** 2).mean().sqrt().alias(name)
        for name in ("gap", "speed")
    )
    time = pl.col("time")
    rows = series.filter(part=part)
    found = rows.select(gap, speed, start=time.min(), end=time.max(), duration=pl.len() * step)
    return Errors(*found.row(0))


def gain_of(series: pl.DataFrame, column: str) -> float | None:
    own, ahead = series.drop_nulls("speed").select(pl.col(column, "leader_speed").std()).row(0)
    return float(own / ahead) if ahead > 0 else None


def cautions(series: pl.DataFrame, validation: Errors) -> Iterator[str]:
    """What a reader must know before trusting the fitted car."""
    if (trips := series.filter(part="validation")["trip"].n_unique()) > 1:
        yield (
            f"The held-out part is broken into {trips} pieces. Each starts from the measured gap "
            "and speed, which makes the error smaller than in one piece."
        )
    gap, closest = series.select(pl.mean("gap"), pl.min("simulated_gap")).row(0)
    if validation.gap_rmse > _POOR * gap:
        yield (
            f"The fit is poor: it misses the held-out gap by {validation.gap_rmse / gap:.0%} of "
            "the mean gap."
        )
    if closest <= 0:
        yield (
            f"The fitted law alone runs {-closest:.1f} m into the car ahead. In SUMO the safety "
            "envelope prevents that."
        )
    measured, simulated = gain_of(series, "speed"), gain_of(series, "simulated_speed")
    if measured and simulated and (measured - 1) * (simulated - 1) < 0:
        real, fitted = ("amplifies", "damps") if measured > 1 else ("damps", "amplifies")
        yield (
            f"The real car {real} its leader's changes of speed (gain {measured:.2f}), but the "
            f"fitted one {fitted} them ({simulated:.2f})."
        )
