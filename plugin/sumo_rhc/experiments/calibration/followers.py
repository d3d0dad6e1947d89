"""Each follower's record on the simulation's clock, in one part to fit and one to test the fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask
from sumo_rhc.measure.waves.platoons import CAR_LENGTH, Platoon, bridged
from sumo_rhc.notes import Note

_SHORTEST_EPISODE = 10.0  # s
_LONGEST_BRIDGE = 3.0  # s, without a speed of the car ahead
_SMOOTHING = 2.0  # s, over which the state is averaged from which a simulation starts
_CUT_IN = 5.0  # m; a gap that jumps further than the speeds explain is to another car


@dataclass(frozen=True)
class Episode:
    """A stretch of unbroken following, a value a step. Holes are bridged, and not `measured`."""

    times: Array  # s
    leader_speed: Array  # m/s
    gap: Array  # m
    speed: Array  # m/s
    measured: Mask
    smooth: Array  # [step, 4]: gap, relative speed, speed and acceleration, with less noise

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, steps: slice) -> "Episode":
        return Episode(*(values[steps] for values in vars(self).values()))

    def from_first_measurement(self) -> "Episode":
        return self[int(self.measured.argmax()) if self.measured.any() else len(self) :]


@dataclass(frozen=True)
class Follower:
    place: int  # in the platoon, whose leader has 0
    fit: Sequence[Episode]
    validation: Sequence[Episode]
    notes: tuple[Note, ...]


def follower_at(platoon: Platoon, place: int, step: float, held_out: float) -> Follower:
    """The last share `held_out` of its following is kept from the fit."""
    gaps, notes = _gaps(platoon, place)
    episodes = list(_episodes(platoon, place, gaps, step))
    if platoon.by_hand is not None and (share := platoon.by_hand[:, place].mean()):
        text = f"The {share:.0%} of the record in which its driver took over are left out."
        notes.append(Note("omission", text))
    left = round((1 - held_out) * sum(episode.measured.sum() for episode in episodes))
    fit, validation = [], []
    for episode in episodes:
        cut = int(np.searchsorted(episode.measured.cumsum(), left, "right")) if left > 0 else 0
        left -= episode.measured.sum()
        fit.append(episode[:cut])
        validation.append(episode[cut:])
    return Follower(place, _long_enough(fit, step), _long_enough(validation, step), tuple(notes))


def in_windows(episodes: Sequence[Episode], steps: int, step: float) -> list[Episode]:
    """Pieces of about so many steps, which can be simulated side by side."""
    pieces = []
    for episode in episodes:
        size = math.ceil(len(episode) / max(1, round(len(episode) / steps)))
        pieces += [episode[start : start + size] for start in range(0, len(episode), size)]
    return _long_enough(pieces, step)


def coarser(episode: Episode, factor: int) -> Episode:
    """With only one step in `factor`."""
    near = np.convolve(episode.measured, np.ones(factor), "same") > 0
    return replace(episode, measured=near)[::factor]


def _long_enough(episodes: Sequence[Episode], step: float) -> list[Episode]:
    started = (episode.from_first_measurement() for episode in episodes)
    return [episode for episode in started if len(episode) * step >= _SHORTEST_EPISODE]


def _gaps(platoon: Platoon, place: int) -> tuple[Array, list[Note]]:
    if platoon.gaps is not None and np.isfinite(platoon.gaps[:, place]).any():
        return platoon.gaps[:, place], []
    spacings = platoon.positions[:, place - 1] - platoon.positions[:, place]
    text = (
        f"The file gives no gap or length, so the car ahead is taken to be {CAR_LENGTH:g} m long. "
        "An error in that goes into the standstill gap."
    )
    return spacings - CAR_LENGTH, [Note("assumption", text)]


def _episodes(platoon: Platoon, place: int, gaps: Array, step: float) -> Iterator[Episode]:
    from scipy.signal import savgol_filter  # slow to import

    times, (ahead, own) = platoon.times, platoon.speeds[:, place - 1 : place + 1].T
    whole = np.isfinite(ahead) & np.isfinite(own) & np.isfinite(gaps)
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
        if not known.size or np.ptp(known) < _SHORTEST_EPISODE:
            continue
        ticks = np.rint((known - known[0]) / step).astype(int)
        clock = known[0] + step * np.arange(ticks[-1] + 1)
        leader, gap, speed = (np.interp(clock, times, values) for values in series)
        width = max(3, round(_SMOOTHING / step) | 1)
        smooth = savgol_filter(np.array([gap, leader - speed, speed]), width, 2)
        acceleration = savgol_filter(speed, width, 2, deriv=1, delta=step)
        measured = np.bincount(ticks) > 0
        yield Episode(
            clock, leader.clip(0), gap, speed, measured, np.vstack([smooth, acceleration]).T
        )
