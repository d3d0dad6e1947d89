"""Each follower's record on the simulation's clock, in one part to fit and one to test the fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask
from sumo_rhc.measure.waves.platoons import CAR_LENGTH, Platoon, bridged

_SHORTEST_TRIP = 10.0  # s
_LONGEST_BRIDGE = 3.0  # s, without a speed of the car ahead
_SMOOTHING = 2.0  # s, over which the state is averaged from which a simulation starts
_CUT_IN = 5.0  # m; a gap that jumps further than the speeds explain is to another car


@dataclass(frozen=True)
class Trip:
    """A stretch of unbroken following, a value a step. Holes are bridged, and not `measured`."""

    times: Array  # s
    leader_speed: Array  # m/s
    gap: Array  # m
    speed: Array  # m/s
    measured: Mask
    smooth: Array  # [step, 4]: gap, relative speed, speed and acceleration, with less noise

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, steps: slice) -> "Trip":
        return Trip(*(values[steps] for values in vars(self).values()))

    def from_first_measurement(self) -> "Trip":
        return self[int(self.measured.argmax()) if self.measured.any() else len(self) :]


@dataclass(frozen=True)
class Follower:
    place: int  # in the platoon, whose leader has 0
    fit: Sequence[Trip]
    validation: Sequence[Trip]
    notes: tuple[str, ...]


def follower_at(platoon: Platoon, place: int, step: float, held_out: float) -> Follower:
    """The last share `held_out` of its following is kept from the fit."""
    gaps, notes = _gaps(platoon, place)
    trips = list(_trips(platoon, place, gaps, step))
    if platoon.by_hand is not None and (share := platoon.by_hand[:, place].mean()):
        notes.append(f"The {share:.0%} of the record in which its driver took over are left out.")
    left = round((1 - held_out) * sum(trip.measured.sum() for trip in trips))
    fit, validation = [], []
    for trip in trips:
        cut = int(np.searchsorted(trip.measured.cumsum(), left, "right")) if left > 0 else 0
        left -= trip.measured.sum()
        fit.append(trip[:cut])
        validation.append(trip[cut:])
    return Follower(place, _long_enough(fit, step), _long_enough(validation, step), tuple(notes))


def in_windows(trips: Sequence[Trip], steps: int, step: float) -> list[Trip]:
    """Pieces of about so many steps, which can be simulated side by side."""
    pieces = []
    for trip in trips:
        size = -(-len(trip) // max(1, round(len(trip) / steps)))
        pieces += [trip[start : start + size] for start in range(0, len(trip), size)]
    return _long_enough(pieces, step)


def coarser(trip: Trip, factor: int) -> Trip:
    """With only one step in `factor`."""
    near = np.convolve(trip.measured, np.ones(factor), "same") > 0
    return replace(trip, measured=near)[::factor]


def _long_enough(trips: Sequence[Trip], step: float) -> list[Trip]:
    started = (trip.from_first_measurement() for trip in trips)
    return [trip for trip in started if len(trip) * step >= _SHORTEST_TRIP]


def _gaps(platoon: Platoon, place: int) -> tuple[Array, list[str]]:
    if platoon.gaps is not None and np.isfinite(platoon.gaps[:, place]).any():
        return platoon.gaps[:, place], []
    spacings = platoon.positions[:, place - 1] - platoon.positions[:, place]
    return spacings - CAR_LENGTH, [
        f"The file gives no gap or length, so the car ahead is taken to be {CAR_LENGTH:g} m long. "
        "An error in that goes into the standstill gap."
    ]


def _trips(platoon: Platoon, place: int, gaps: Array, step: float) -> Iterator[Trip]:
    from scipy.signal import savgol_filter  # slow to import

    times, (ahead, own) = platoon.times, platoon.speeds[:, place - 1 : place + 1].T
    whole = np.isfinite(ahead + own + gaps)
    if whole.sum() < 2:
        return
    series = [bridged(times, values) for values in (ahead, gaps, own)]
    free = series[1] >= SENSOR_RANGE
    if platoon.by_hand is not None:
        free |= platoon.by_hand[:, place]
    rows = np.flatnonzero(np.isfinite(ahead) & ~free)
    elapsed = np.diff(times[rows])
    unexplained = np.diff(series[1][rows]) - elapsed * (series[0] - series[2])[rows[1:]]
    breaks = (elapsed > _LONGEST_BRIDGE) | (np.diff(free.cumsum()[rows]) > 0)
    breaks |= abs(unexplained) > _CUT_IN
    for part in np.split(rows, np.flatnonzero(breaks) + 1):
        known = times[part[whole[part]]]
        if not known.size or np.ptp(known) < _SHORTEST_TRIP:
            continue
        ticks = np.rint((known - known[0]) / step).astype(int)
        clock = known[0] + step * np.arange(ticks[-1] + 1)
        leader, gap, speed = (np.interp(clock, times, values) for values in series)
        width = max(3, round(_SMOOTHING / step) | 1)
        smooth = savgol_filter(np.array([gap, leader - speed, speed]), width, 2)
        acceleration = savgol_filter(speed, width, 2, deriv=1, delta=step)
        measured = np.bincount(ticks) > 0
        yield Trip(clock, leader.clip(0), gap, speed, measured, np.vstack([smooth, acceleration]).T)
