"""A single-lane platoon as matrices, and how a disturbance grows from car to car in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sumo_rhc.measure.arrays import Array, ComplexArray, Mask
from sumo_rhc.measure.student import half_width

ROUNDING = 1e-10  # m/s; smaller deviations are the rounding of positions and speeds
_SETTLED = 0.01  # relative change of an oscillation between the last two windows


@dataclass(frozen=True, eq=False)
class Platoon:
    """Matrices are [time, car], and car 0 leads."""

    times: Array  # s
    positions: Array  # m
    speeds: Array  # m/s


@dataclass(frozen=True)
class Amplification:
    """Each tuple has an entry a car, the leader first; None where a car's value is not known."""

    amplitudes: tuple[float | None, ...] = ()  # m/s: of the sine, or else the peak deviation
    rms: tuple[float | None, ...] = ()  # m/s, of the deviation
    gains: tuple[float | None, ...] = ()  # over the car ahead: of the sine, or else of the rms
    gain: float | None = None  # the geometric mean of `gains`
    gain_uncertainty: float | None = None  # half-width of a 95% interval, from their scatter
    peak_gain: float | None = None  # the same mean for `amplitudes`
    reason: str | None = None  # why there is no gain


def measure_amplification(
    times: ArrayLike, speeds: ArrayLike, period: float | None = None
) -> Amplification:
    """How `speeds[time, car]` deviate from car to car.

    With a `period`, the sine of that period at the end of the record, for the cars in which it
    has settled. Without, the deviation from each car's first speed, for the cars that it passed.
    """
    times, speeds = np.asarray(times, dtype=float), np.asarray(speeds, dtype=float)
    if speeds.shape[1] < 2 or len(times) < 8 or not np.isfinite(speeds).all():
        return Amplification(reason="it takes two cars, both recorded at eight instants or more")
    if period is None:
        deviations = _deviations(speeds)
        amplitudes = abs(deviations).max(axis=0)
        rms = np.sqrt(np.trapezoid(deviations**2, times, axis=0) / np.ptp(times))
        known, problem = _passed(deviations), "the disturbance has not passed two cars"
    elif np.ptp(times) < 2 * period:
        return Amplification(reason="the record is shorter than two periods")
    elif period < 2.5 * np.diff(times).max():
        return Amplification(reason="the period is too short for the recording interval")
    else:
        window = period * max(1, int(np.ptp(times) / 6 / period))
        last, before = (
            _sine(times, speeds, period, times[-1] - n * window, window) for n in (1, 2)
        )
        amplitudes, rms = abs(last), abs(last) / np.sqrt(2)
        known = abs(last - before) < _SETTLED * amplitudes
        problem = "the oscillation has not settled in two cars in a row"

    known &= amplitudes > 100 * ROUNDING
    amplitudes, rms = np.where(known, amplitudes, np.nan), np.where(known, rms, np.nan)
    gains = rms[1:] / rms[:-1]
    result = (_listed(amplitudes), _listed(rms), (None, *_listed(gains)))
    if not (logs := np.log(gains[np.isfinite(gains)])).size:
        return Amplification(*result, reason=problem)
    gain = float(np.exp(logs.mean()))
    scatter = half_width((gain * logs).tolist())
    peak_gain = float(np.exp(np.nanmean(np.diff(np.log(amplitudes)))))
    return Amplification(*result, gain, scatter, peak_gain)


def _sine(
    times: Array, speeds: Array, period: float, start: float, duration: float
) -> ComplexArray:
    """Each car's complex amplitude within one window."""
    within = (times >= start - 1e-9) & (times <= start + duration + 1e-9)
    phases = 2 * np.pi * times[within] / period
    shapes = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(phases))])
    cosine, sine, _ = np.linalg.lstsq(shapes, speeds[within])[0]
    return np.asarray(cosine + 1j * sine)


def _deviations(speeds: Array) -> Array:
    """From each car's first speed, unless the record starts with a kick to one car.

    That car's first speed is not its steady one, and the cars ahead of it pass nothing back.
    """
    steady = np.median(speeds[0])
    kicked = np.flatnonzero(abs(speeds[0] - steady) > 100 * ROUNDING)
    if len(kicked) != 1:
        return np.asarray(speeds - speeds[0])
    return np.where(np.arange(speeds.shape[1]) >= kicked[0], speeds - steady, 0.0)


def _passed(deviations: Array) -> Mask:
    """The cars whose disturbance is no more cut off by the record's end than the first one's."""
    energy = deviations**2
    totals = energy.sum(axis=0) + ROUNDING**2
    cut_off = energy[-max(2, len(energy) // 10) :].sum(axis=0) / totals
    first = int(np.argmax(totals > 1e-3 * totals.max()))
    return np.asarray(cut_off <= max(0.005, 2 * cut_off[first]))


def _listed(values: Array) -> tuple[float | None, ...]:
    return tuple(float(value) if np.isfinite(value) else None for value in values)
