"""The wave in one region of a field, or the reason why there is none.

The pattern is the change of speed over a short time, which leaves out whatever stands still. Its
velocity is the slope of the lines along which it best repeats itself. Uncertainties come from
leaving out one band of such lines at a time (a jackknife).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.measure.arrays import Array, ComplexArray, Mask
from sumo_rhc.measure.fields import Field, ratio
from sumo_rhc.measure.statistics import jackknife_error
from sumo_rhc.measure.waves.correlation import (
    Coherence,
    Correlator,
    first_return,
    peaks,
    spectral_period,
    summit,
)
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.units import KMH

_MIN_ROWS = 16
_SLOWEST = 1.0  # m/s; what moves slower counts as standing
_LONGEST_SPAN = 160.0  # s, over which a change of speed is taken
_MIN_COHERENCE = 0.2
_MIN_CONTRAST = 0.15  # coherence along the wave, less that in the opposite direction
_SIGNIFICANT = 5.0  # standard errors; noise, tried at every velocity, reaches about four
_WITH_THE_CARS = (0.75, 1.35)  # pattern velocity over car speed
_FRONT_RATIO = 1.3  # by which the velocities of a wave's two flanks may differ
_PERIODS_APART = 0.1  # relative; by which the return and the spectrum may differ on the period
_BANDS = 10
_STUDENT = 2.262  # two-sided 95% quantile for _BANDS - 1 degrees of freedom
_RESOLUTION = 0.001  # relative; what interpolating between cells can cost

NOISE = "no pattern travels along the road: the speeds are steady, or vary as noise does"
FEW_PLACES = "a wave needs speeds at two places or more"
FEW_INSTANTS = f"a wave needs speeds at {_MIN_ROWS} instants or more"


@dataclass(frozen=True)
class _Pattern:
    """Changes of speed, 0 outside `known`, and their coherence at each trial slowness."""

    changes: Array  # m/s
    known: Array  # 1 or 0
    span: int  # rows over which the changes are taken
    coherence: Coherence
    slownesses: Array  # s/m
    scores: Array

    @classmethod
    def of(cls, correlator: Correlator, changes: Array, span: int) -> "_Pattern":
        known = np.isfinite(changes).astype(float)
        # Without its mean, a drift of all speeds does not pass for coherence.
        changes = np.nan_to_num(changes - np.nansum(changes) / max(known.sum(), 1))
        coherence = Coherence.of(correlator, changes, known)
        step = min(0.01, span * correlator.cell_duration / correlator.distances.max() / 3)
        slownesses = np.linspace(-1, 1, 2 * min(int(1 / _SLOWEST / step), 3000) + 1) / _SLOWEST
        return cls(changes, known, span, coherence, slownesses, coherence.along(slownesses))

    @property
    def best_peaks(self) -> Array:
        """The slownesses that fit about as well as the best one, the fastest first."""
        at = peaks(self.scores)
        tied = self.slownesses[at[self.scores[at] >= 0.93 * self.scores.max()]]
        return np.asarray(tied[np.argsort(abs(tied))])

    @property
    def independent_cells(self) -> float:
        """Bartlett's count: the known cells, over how many alike neighbours each has."""
        count = float(self.known.sum())
        for grid in (self.changes, self.changes.T):
            power = (abs(np.fft.rfft(grid, 2 * len(grid), axis=0)) ** 2).sum(axis=1)
            likeness = np.fft.irfft(power) / np.sum(grid**2)
            count /= 2 * np.sum(likeness[: np.argmax(likeness < 1e-9)] ** 2) - 1
        return count


def find_wave(field: Field, region: Mask) -> Wave:
    """The wave in the cells of `region`, which needs `field.speed`'s shape."""
    region = region & np.isfinite(field.speed)
    rows, columns = np.flatnonzero(region.any(axis=1)), np.flatnonzero(region.any(axis=0))
    if len(columns) < 2:
        return Wave(reason=FEW_PLACES)
    if len(rows) < _MIN_ROWS:
        return Wave(reason=FEW_INSTANTS)
    box = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    speeds, positions = np.where(region, field.speed, np.nan)[box], field.positions[box[1]]
    if np.nanmax(abs(_less_column_means(speeds))) < 1e-7:
        return Wave(reason="the speeds are steady: nothing oscillates")

    correlator = Correlator(len(speeds), field.cell_duration, positions)
    pattern = _clearest_pattern(correlator, speeds)
    if pattern.scores.max() < _MIN_COHERENCE or not (fits := pattern.best_peaks).size:
        return Wave(reason=NOISE)
    slowness = _refined(pattern, pattern.coherence, fits[0])
    contrast = np.subtract(*pattern.coherence.along(np.array([slowness, -slowness])))
    if contrast < max(_MIN_CONTRAST, _SIGNIFICANT / np.sqrt(pattern.independent_cells)):
        return Wave(reason=NOISE)
    pace = 1 / (slowness * max(float(np.nanmean(speeds)), 1e-9))
    if _WITH_THE_CARS[0] < pace < _WITH_THE_CARS[1]:
        return Wave(reason="speed differences travel with the cars, as in free flow")
    if pace > 1 and field.lanes is not None and field.lanes[box[1]].max() > 1:
        return Wave(reason="the pattern may be that of cars in a faster lane: measure with --lane")
    if len(fits) > 1 and field.cell_length > 100:
        return Wave(
            reason=f"the places lie too far apart to tell {KMH / fits[0]:.0f} km/h "
            f"from {KMH / fits[1]:.0f} km/h"
        )
    if not _flanks_agree(correlator, _changes(speeds, pattern.span), pattern.span, slowness):
        return Wave(
            reason="slowing down and speeding up do not travel together: "
            "these are the ends of a queue, not a wave"
        )

    bands = _bands(pattern.known, field.cell_duration, positions, slowness)
    left_out = []
    for coherence in _without_each_band(pattern, bands):
        found = _refined(pattern, coherence, slowness)
        left_out.append((found, first_return(*coherence.likeness(found))))
    slownesses, periods = np.array(left_out).T
    uncertainty = _half_width(1 / slownesses) + _RESOLUTION / abs(slowness)
    if uncertainty > 0.5 / abs(slowness):
        return Wave(reason="the pattern has no one velocity")
    wave = Wave(phase_velocity=1 / slowness, phase_velocity_uncertainty=uncertainty)
    wave = _with_period(wave, pattern, slowness, periods, slownesses)
    wave = _with_growth(wave, pattern, positions, slowness, bands)
    return _with_amplitude(wave, correlator, speeds, positions, slowness)


def _less_column_means(grid: Array) -> Array:
    return grid - ratio(np.nansum(grid, axis=0), np.isfinite(grid).sum(axis=0))


def _changes(speeds: Array, span: int) -> Array:
    """The mean speed over the next `span` rows less that over the last; NaN if many are missing."""
    sums, counts = (
        np.cumsum(np.pad(grid, ((1, 0), (0, 0))), axis=0)
        for grid in (np.nan_to_num(speeds), np.isfinite(speeds).astype(float))
    )
    present = counts[span:] - counts[:-span]
    means = ratio(sums[span:] - sums[:-span], np.where(present >= 0.6 * span, present, 0))
    return np.pad(means[span:] - means[:-span], ((span, span - 1), (0, 0)), constant_values=np.nan)


def _clearest_pattern(correlator: Correlator, speeds: Array) -> _Pattern:
    """Long spans quieten noise, but blur: take the shortest that is nearly as clear as any."""
    longest = max(1, min(len(speeds) / 8, _LONGEST_SPAN / correlator.cell_duration))
    spans = [2**power for power in range(int(np.log2(longest)) + 1)]
    patterns = [_Pattern.of(correlator, _changes(speeds, span), span) for span in spans]
    clarity = np.array([np.minimum(p.scores, p.scores - p.scores[::-1]).max() for p in patterns])
    return patterns[int(np.argmax(clarity >= 0.8 * clarity.max()))]


def _refined(pattern: _Pattern, coherence: Coherence, slowness: float) -> float:
    step = pattern.slownesses[1] - pattern.slownesses[0]
    for reach in (max(3 * step, 0.25 * abs(slowness)), step / 2):
        trials = slowness + np.linspace(-reach, reach, 41)
        scores = coherence.along(trials)
        slowness = summit(trials, scores, int(scores.argmax()))
    return slowness


def _flanks_agree(correlator: Correlator, changes: Array, span: int, slowness: float) -> bool:
    """Whether falls and rises of speed both travel at about the pattern's velocity."""
    flanks = [_Pattern.of(correlator, np.maximum(sign * changes, 0), span) for sign in (-1, 1)]
    if not all(f.best_peaks.size and f.scores.max() > _MIN_COHERENCE / 2 for f in flanks):
        return False
    shares = [_refined(f, f.coherence, f.best_peaks[0]) / slowness for f in flanks] + [1.0]
    sizes = [float(np.sum(flank.changes**2)) for flank in flanks]
    return max(shares) < _FRONT_RATIO * min(shares) and min(sizes) > 0.05 * max(sizes)


def _bands(known: Array, cell_duration: float, positions: Array, slowness: float) -> list[Mask]:
    """Equal shares of the known cells, cut along the wave so that each holds its own crests."""
    passage = cell_duration * np.arange(len(known))[:, None] - slowness * positions
    cuts = np.quantile(passage[known > 0], np.linspace(0, 1, _BANDS + 1)[1:-1])
    number = np.digitize(passage, cuts)
    return [number == band for band in range(_BANDS)]


def _without_each_band(pattern: _Pattern, bands: list[Mask]) -> Iterator[Coherence]:
    correlator = pattern.coherence.correlator
    grids = (pattern.changes, pattern.changes**2, pattern.known)
    whole = [correlator.spectrum(grid) for grid in grids]
    for band in bands:
        part = [correlator.spectrum(grid * band) for grid in grids]
        tables = pattern.coherence.tables - Coherence.tables_of(correlator, part, whole)
        yield Coherence(correlator, tables)


def _half_width(left_out: Array) -> float:
    """Of the 95% interval, from the estimates with one band left out."""
    return _STUDENT * jackknife_error(left_out)


def _with_period(
    wave: Wave, pattern: _Pattern, slowness: float, periods: Array, slownesses: Array
) -> Wave:
    """`periods` and `slownesses` are those with one band left out."""
    likeness = pattern.coherence.likeness(slowness)
    period = first_return(*likeness)
    if not _half_width(periods) < period / 2:  # or one of them is NaN
        return wave
    # A sum of oscillations also returns where they happen to meet, which is the period of none.
    spectral = spectral_period(*likeness, period)
    if not (apart := abs(spectral / period - 1)) < _PERIODS_APART:
        return wave
    wavelength = period / abs(slowness)

    def uncertainty(value: float, left_out: Array) -> float:
        return max(_half_width(left_out), apart * value) + _RESOLUTION * value

    return replace(
        wave,
        period=period,
        period_uncertainty=uncertainty(period, periods),
        wavelength=wavelength,
        wavelength_uncertainty=uncertainty(wavelength, periods / slownesses),
    )


def _travelling_power(
    correlator: Correlator, grid: Array, known: Array, positions: Array, slowness: float
) -> tuple[Array, Array]:
    """Each cell times the next one along the wave, and where both are known.

    Unlike a square, this product is on average free of the noise in single cells.
    """
    rows = len(grid)
    delays = slowness * np.diff(positions) / correlator.cell_duration
    spectrum = correlator.spectrum(grid[:, 1:])
    turn = np.exp(1j * np.outer(np.linspace(0, np.pi, len(spectrum)), delays))
    onward = np.fft.irfft(spectrum * turn, axis=0)[:rows]
    both = known[:, :-1]
    for rounding in (np.floor, np.ceil):
        row = np.arange(rows)[:, None] + rounding(delays).astype(int)
        there = np.take_along_axis(known[:, 1:], row.clip(0, rows - 1), axis=0)
        both = both * there * (row >= 0) * (row < rows)
    last_column = ((0, 0), (0, 1))
    return np.pad(grid[:, :-1] * onward * both, last_column), np.pad(both, last_column)


def _jackknife(parts: Array, estimate: Callable[[Array], float]) -> tuple[float, float] | None:
    """An estimate from sums over the bands, and its uncertainty; None if it is ever undefined."""
    total = parts.sum(axis=0)
    with np.errstate(all="ignore"):
        values = np.array([estimate(total), *(estimate(total - part) for part in parts)])
    return (float(values[0]), _half_width(values[1:])) if np.isfinite(values).all() else None


def _with_growth(
    wave: Wave, pattern: _Pattern, positions: Array, slowness: float, bands: list[Mask]
) -> Wave:
    """Growth as seen when travelling with a crest."""
    correlator = pattern.coherence.correlator
    power, known = _travelling_power(
        correlator, pattern.changes, pattern.known, positions, slowness
    )
    delays = correlator.along(slowness)
    far_power, far_known = correlator.spectrum(power), correlator.spectrum(known)

    def total(near: Array, far: ComplexArray) -> Array:
        return correlator.read(correlator.table(correlator.spectrum(near), far), delays)[:, 0]

    sums = np.array([[total(power * b, far_known), total(known * b, far_power)] for b in bands])
    usable = (sums.sum(axis=0) > 0.05 * abs(sums.sum(axis=0)).max()).all(axis=0)
    times, weights = delays[usable, 0], correlator.weights[usable]

    def growth(powers: Array) -> float:
        gains = np.log(powers[1, usable] / powers[0, usable]) / 2
        return float(np.sum(weights * times * gains) / np.sum(weights * times**2))

    if (found := _jackknife(sums, growth)) is None:
        return wave
    return replace(wave, growth_rate=found[0], growth_rate_uncertainty=found[1])


def _with_amplitude(
    wave: Wave, correlator: Correlator, speeds: Array, positions: Array, slowness: float
) -> Wave:
    """That of a sine with the variance that travels."""
    known = np.isfinite(speeds).astype(float)
    deviations = np.nan_to_num(_less_column_means(speeds))
    bands = _bands(known, correlator.cell_duration, positions, slowness)
    power, known = _travelling_power(correlator, deviations, known, positions, slowness)
    sums = np.array([[power[band].sum(), known[band].sum()] for band in bands])
    if (found := _jackknife(sums, lambda total: np.sqrt(2 * total[0] / total[1]))) is None:
        return wave
    return replace(wave, amplitude=found[0], amplitude_uncertainty=found[1])
