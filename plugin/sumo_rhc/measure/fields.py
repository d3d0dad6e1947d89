"""Density, flow and speed over time and position, by Edie's definitions.

In a cell of area A, density is the time spent in it over A, flow is the distance driven in it over
A, and speed is their ratio.
"""

import zipfile
import zlib
from dataclasses import dataclass, fields, replace
from pathlib import Path

import numpy as np
import polars as pl

from sumo_rhc.errors import InputError
from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.road.corridor import Corridor
from sumo_rhc.measure.trajectories import DRIVEN_BY_SUMO, instants

MAX_CELLS = 1_000_000
MAX_TIME_CELLS = 10_000
MAX_POSITION_CELLS = 400
_CELL_DURATION = 5.0  # s; a few cars pass, and the shortest stop-and-go waves still span six cells
_CELL_LENGTH = 25.0  # m
_MIN_CELLS = 40  # along either axis: a small record gets smaller cells
_BATCH_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Field:
    """Traffic on a grid. Grids are [time, position], and NaN marks a cell without a value."""

    times: Array  # s, cell centres, evenly spaced
    positions: Array  # m, cell centres, increasing in the direction of travel
    speed: Array  # m/s
    density: Array | None = None  # veh/m a lane
    flow: Array | None = None  # veh/s a lane
    equipped_share: Array | None = None  # of vehicle time
    override_share: Array | None = None  # of equipped time: overridden, handed over or switched off
    lanes: Array | None = None  # by position, how many lanes the cell covers
    speed_limit: Array | None = None  # m/s, by position
    signals: tuple[float, ...] = ()  # m, the stop lines of traffic lights
    closed: bool = False  # a ring

    @property
    def cell_duration(self) -> float:
        """In s."""
        return _spacing(self.times)

    @property
    def cell_length(self) -> float:
        """In m; the typical one where detectors are unevenly spaced."""
        return _spacing(self.positions)

    def during(self, rows: slice) -> "Field":
        """The field over some of its times."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        grids = {name: grid[rows] for name, grid in values.items() if np.ndim(grid) == 2}
        return replace(self, times=self.times[rows], **grids)

    def table(self) -> pl.DataFrame:
        """A row for each cell."""
        time, position = np.meshgrid(self.times, self.positions, indexing="ij")
        grids = {"speed": self.speed, "density": self.density, "flow": self.flow}
        grids = {"time": time, "position": position, **grids}
        columns = {name: grid.ravel() for name, grid in grids.items() if grid is not None}
        return pl.DataFrame(columns, nan_to_null=True)

    def save(self, path: Path | str) -> None:
        """Write NumPy's compressed npz format, under exactly this name."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        with Path(path).open("wb") as file:
            np.savez_compressed(file, **{k: v for k, v in values.items() if v is not None})

    @classmethod
    def load(cls, path: Path | str) -> "Field":
        """Read what `save` wrote."""
        try:
            with np.load(path, allow_pickle=False) as stored:
                values = dict(stored)
            signals, closed = tuple(values.pop("signals").tolist()), bool(values.pop("closed"))
            return cls(**values, signals=signals, closed=closed)
        except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
            raise InputError(f"{path} is not a stored field. Run the scenario again.") from None


def most_time_cells(columns: int) -> int:
    return min(MAX_TIME_CELLS, MAX_CELLS // columns)


def _spacing(centres: Array) -> float:
    return float(np.median(np.diff(centres))) if len(centres) > 1 else 1.0


@dataclass(frozen=True)
class Grid:
    """Cells over a record whose every instant stands for one `interval` around it."""

    first: float  # s, the first recorded instant
    last: float  # s
    interval: float  # s
    start: float  # m
    length: float  # m
    closed: bool = False

    @property
    def instants(self) -> int:
        return round((self.last - self.first) / self.interval) + 1

    @property
    def instants_per_cell(self) -> int:
        wanted = min(round(_CELL_DURATION / self.interval), self.instants // _MIN_CELLS)
        return max(1, wanted, -(-self.instants // most_time_cells(self.columns)))

    @property
    def columns(self) -> int:
        return min(max(round(self.length / _CELL_LENGTH), _MIN_CELLS), MAX_POSITION_CELLS)

    @property
    def shape(self) -> tuple[int, int]:
        return -(-self.instants // self.instants_per_cell), self.columns

    @property
    def borders(self) -> Array:
        """Of the cells along the road, in m."""
        return self.start + np.linspace(0, self.length, self.columns + 1)

    def field(self, rows: pl.LazyFrame, lanes: Array) -> Field:
        """From rows of `time`, `distance`, `speed` and the `duration` that each stands for."""
        names = rows.collect_schema().names()
        weights = {"spent": pl.lit(1.0), "driven": pl.col("speed")}
        if "equipped" in names:
            weights["equipped"] = pl.col("equipped")
            causes = [pl.col("overridden")] if "overridden" in names else []
            if "mode" in names:
                causes.append(DRIVEN_BY_SUMO)
            if causes:
                weights["overridden"] = pl.col("equipped") & pl.any_horizontal(causes)
        rows = rows.select(
            "time",
            "distance",
            reach=pl.col("speed").abs() * pl.col("duration"),
            **{k: w.cast(pl.Float64).fill_null(0) * pl.col("duration") for k, w in weights.items()},
        )
        sums = {name: np.zeros(self.shape) for name in weights}
        for batch in rows.collect_batches(chunk_size=_BATCH_ROWS):
            self._add(batch, sums)

        size = self.instants_per_cell
        firsts = size * np.arange(self.shape[0])
        durations = self.interval * np.minimum(size, self.instants - firsts)
        area = np.outer(durations, lanes * np.diff(self.borders))
        return Field(
            times=self.first + self.interval * (firsts + (size - 1) / 2),
            positions=(self.borders[1:] + self.borders[:-1]) / 2,
            speed=ratio(sums["driven"], sums["spent"]),
            density=ratio(sums["spent"], area),
            flow=ratio(sums["driven"], area),
            equipped_share=ratio(sums["equipped"], sums["spent"]) if "equipped" in sums else None,
            override_share=(
                ratio(sums["overridden"], sums["equipped"]) if "overridden" in sums else None
            ),
            lanes=lanes,
            closed=self.closed,
        )

    def _add(self, batch: pl.DataFrame, sums: dict[str, Array]) -> None:
        """Share each row among the cells that the vehicle crosses in the time it stands for."""
        rows, columns = self.shape
        instant = np.rint((batch["time"].to_numpy() - self.first) / self.interval).astype(int)
        row = np.minimum(instant // self.instants_per_cell, rows - 1)
        per_metre = columns / self.length
        reach = np.clip(batch["reach"].to_numpy() * per_metre, 1e-6, columns)
        rear = (batch["distance"].to_numpy() - self.start) * per_metre - reach / 2
        for step in range(int(reach.max(initial=0)) + 2):
            cell = np.floor(rear) + step
            share = (np.minimum(rear + reach, cell + 1) - np.maximum(rear, cell)).clip(0) / reach
            # What overhangs an open end makes up for the vehicles recorded just beyond it.
            column = cell % columns if self.closed else cell.clip(0, columns - 1)
            index = row * columns + column.astype(int)
            for name, total in sums.items():
                weights = share * batch[name].to_numpy()
                total += np.bincount(index, weights, total.size).reshape(total.shape)


def ratio(numerator: Array, denominator: Array) -> Array:
    """NaN where there is nothing to divide by."""
    result: Array = np.full(np.broadcast(numerator, denominator).shape, np.nan)
    return np.divide(numerator, denominator, out=result, where=denominator > 1e-9)


def edie_field(
    trajectories: pl.LazyFrame,
    corridor: Corridor,
    lane: int | None = None,
    begin: float = -np.inf,
) -> Field:
    """The field along a corridor, for all lanes together or for one SUMO lane index."""
    indices = frozenset().union(*(segment.indices for segment in corridor.segments))
    if lane is not None and lane not in indices:
        raise InputError(
            f"--lane {lane}: the corridor has no such lane. "
            f"Choose from: {', '.join(map(str, sorted(indices)))}."
        )
    recorded = instants(trajectories)
    interval = _spacing(recorded)
    if not (times := recorded[recorded >= begin].tolist()):
        raise InputError("No vehicle was recorded in this period. Choose a longer one.")

    rows = corridor.locate(trajectories.filter(pl.col("time") >= begin))
    rows = rows.with_columns(duration=pl.lit(interval))
    if lane is not None:
        rows = rows.filter(pl.col("lane_index") == lane)
    grid = Grid(times[0], times[-1], interval, 0.0, corridor.length, corridor.closed)
    counts = [len(s.indices) if lane is None else lane in s.indices for s in corridor.segments]
    limits = [segment.speed_limit for segment in corridor.segments]
    return replace(
        grid.field(rows, _cell_means(corridor, np.array(counts, float), grid.borders)),
        speed_limit=_cell_means(corridor, np.array(limits), grid.borders),
        signals=corridor.signals,
    )


def _cell_means(corridor: Corridor, by_segment: Array, borders: Array) -> Array:
    lengths = np.array([segment.length for segment in corridor.segments])
    integral = np.interp(
        borders, np.r_[0, lengths.cumsum()], np.r_[0, (by_segment * lengths).cumsum()]
    )
    return np.diff(integral) / np.diff(borders)
