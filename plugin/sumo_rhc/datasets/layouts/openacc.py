"""The Joint Research Centre's OpenACC platoons: a row per instant, and columns for each car."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from sumo_rhc.datasets.columns import name_and_unit
from sumo_rhc.datasets.faults import FASTEST, without_false_readings
from sumo_rhc.datasets.layouts.layout import Layout, columns_among
from sumo_rhc.datasets.log import ReadingLog, listed
from sumo_rhc.errors import InputError
from sumo_rhc.measure.arrays import Array, Mask
from sumo_rhc.measure.waves.platoons import CAR_LENGTH, Platoon, bridged

_USUAL_TIME_GAP = 1.5  # s; places a car on the plot when the file does not say where it was
_OF_A_CAR = {
    "speed": ("Speed", "m/s"),
    "gap": ("IVS", "m"),  # behind the car
    "x": ("E", "m"),
    "y": ("N", "m"),
    "driver": ("Driver", ""),
}


def recognise(headings: Sequence[str]) -> Layout | None:
    matches = (re.fullmatch(r"speed(\d\d?)", name_and_unit(heading)[0]) for heading in headings)
    if not (numbers := sorted(int(match[1]) for match in matches if match)):
        return None
    wanted = {"time": ("Time", "s")} | {
        f"{name}{number}": (f"{heading}{number}", unit)
        for name, (heading, unit) in _OF_A_CAR.items()
        for number in range(numbers[0], numbers[-1] + 1)
    }
    columns = columns_among(headings, wanted)
    # Speed1 and Speed2 alone could be the lanes of a detector.
    located = any(name.startswith(("gap", "x")) for name in columns)
    return Layout("OpenACC", "platoon", columns) if located and "time" in columns else None


def read_platoon(rows: pl.DataFrame, titles: Sequence[Sequence[str]], log: ReadingLog) -> Platoon:
    """From rows in the order of time. A car without a column keeps its place, with no values."""

    def matrix(name: str, numbers: Sequence[int]) -> Array:
        columns = (rows.get_column(f"{name}{n}", default=None) for n in numbers)
        unknown = np.full(len(rows), np.nan)
        return np.column_stack([unknown if c is None else c.to_numpy() for c in columns])

    numbers = [n for n in range(100) if np.isfinite(matrix("speed", [n])).sum() > 1]
    if not numbers:
        raise InputError(f"{log.path} has no car with speeds at two instants. Check the file.")
    cars, times = range(numbers[0], numbers[-1] + 1), rows["time"].to_numpy()
    names = tuple(map(str, cars))
    speeds, gaps = matrix("speed", cars), matrix("gap", [car - 1 for car in cars])
    if (usual := np.nanmedian(speeds)) > FASTEST:
        raise InputError(
            f"{log.path} has speeds of {usual:.0f} m/s. Give their unit with --units speed=km/h."
        )
    speeds, gaps = without_false_readings(times, speeds, gaps, names, rows["line"], log)
    if absent := [car for car in cars if car not in numbers]:
        log.note(
            "omission",
            f"{log.path.name} has no speeds of car {listed(absent)}. The cars ahead of and "
            "behind it are not taken for neighbours.",
        )
    if all(f"gap{car}" not in rows.columns for car in cars):
        gaps = _distances(matrix("x", cars), matrix("y", cars)) - CAR_LENGTH
    gaps[:, 0] = np.nan

    facts = {name_and_unit(row[0])[0]: list(filter(None, row[1:])) for row in titles if row}
    human = np.column_stack([_driven_by_hand(rows, car) for car in cars])
    if facts.get("acc") == ["0"]:
        log.note("finding", f"In {log.path.name} people drove: it says ACC,0.")
        human[:] = False  # all alike, so nothing is to be set apart
    models = facts.get("vehicle_order", [])
    if len(models) != cars[-1] or not cars[0]:
        models = []  # the list is often that of another run
    log.reading.direction = f"car {cars[0]} leads; positions come from its speed and the gaps"
    positions = _positions(times, speeds, gaps, matrix("x", cars), matrix("y", cars))
    makes = tuple(models[cars[0] - 1 :])
    return Platoon(times, positions, speeds, names=names, gaps=gaps, models=makes, by_hand=human)


def _driven_by_hand(rows: pl.DataFrame, car: int) -> Mask:
    if (driver := rows.get_column(f"driver{car}", default=None)) is None:
        return np.zeros(len(rows), bool)
    return np.asarray((driver.str.to_lowercase() == "human").fill_null(False))


def _distances(east: Array, north: Array) -> Array:
    """Of each car's receiver from that in the column before."""
    return np.hypot(np.diff(east, prepend=np.nan), np.diff(north, prepend=np.nan))


def _positions(times: Array, speeds: Array, gaps: Array, east: Array, north: Array) -> Array:
    """The tracks curve, so the road is the way that the first car drove."""
    present = np.flatnonzero(np.isfinite(speeds).sum(axis=0) > 1)
    leader = bridged(times, speeds[:, 0])
    way = np.r_[0, np.cumsum(np.diff(times) * (leader[1:] + leader[:-1]) / 2)]
    positions = np.full(speeds.shape, np.nan)
    positions[:, 0] = way
    for ahead, car in pairwise(present):
        pair = [ahead, car]
        spacings = (
            gaps[:, ahead + 1 : car + 1].sum(axis=1) + CAR_LENGTH * (car - ahead),
            _distances(east[:, pair], north[:, pair])[:, 1],
            (car - ahead) * (CAR_LENGTH + _USUAL_TIME_GAP * leader),
        )
        spacing = next(each for each in spacings if np.isfinite(each).any())
        positions[:, car] = positions[:, ahead] - bridged(times, spacing)
    return np.asarray(positions - np.nanmin(positions))
