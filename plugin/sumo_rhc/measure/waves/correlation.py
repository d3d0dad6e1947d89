"""How a pattern at one place returns, delayed, at places further along the road."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sumo_rhc.measure.arrays import Array, ComplexArray

_REACH = 1000.0  # m; waves keep their shape about this far
_LAGS = 10
_OVERSAMPLING = 4
_MIN_RETURN = 0.25  # likeness of a pattern to itself one period later
_MIN_POWER = 0.2  # at the period, over that of the strongest oscillation


@dataclass(frozen=True)
class _Pairs:
    """Columns that lie about the same distance apart."""

    near: NDArray[np.intp] | slice
    far: NDArray[np.intp] | slice
    distance: float  # m
    count: int


class Correlator:
    """Sums of a(t, x) b(t + delay, x + distance) over a grid, for some distances and any delay."""

    def __init__(self, rows: int, cell_duration: float, positions: Array) -> None:
        self.rows, self.cell_duration = rows, cell_duration
        self._size = 2 * 16 * -(-rows // 16)  # padded, so that no delay wraps around
        self._pairs = _pairs(positions)
        self.distances = np.array([pairs.distance for pairs in self._pairs])
        counts = np.array([pairs.count for pairs in self._pairs])
        self.weights: Array = counts / counts.sum()

    def spectrum(self, grid: Array) -> ComplexArray:
        return np.fft.rfft(grid, self._size, axis=0)

    def table(self, near: ComplexArray, far: ComplexArray) -> Array:
        """[distance, delay], from the spectra of a and b. Tables add as their grids do."""
        near = near.conj()
        cross = [np.einsum("fx,fx->f", near[:, p.near], far[:, p.far]) for p in self._pairs]
        return _OVERSAMPLING * np.fft.irfft(cross, _OVERSAMPLING * self._size)

    def read(self, table: Array, delays: Array) -> Array:
        """A table, or a stack of them, at `delays[distance, :]` in s, by cubic interpolation."""
        size = table.shape[-1]
        at = np.clip(delays * _OVERSAMPLING / self.cell_duration, -size / 2, size / 2)
        left = np.floor(at).astype(int)
        f = at - left
        starts = size * np.arange(len(delays))[:, None]
        flat = table.reshape(*table.shape[:-2], -1)
        weights = {
            -1: -f * (f - 1) * (f - 2) / 6,
            0: (f + 1) * (f - 1) * (f - 2) / 2,
            1: -(f + 1) * f * (f - 2) / 2,
            2: (f + 1) * f * (f - 1) / 6,
        }
        return np.asarray(
            sum(w * flat.take(starts + (left + k) % size, axis=-1) for k, w in weights.items())
        )

    def along(self, slowness: Array | float) -> Array:
        """The delays of patterns that take `slowness` seconds a metre."""
        return np.outer(self.distances, slowness)


@dataclass(frozen=True)
class Coherence:
    """The correlation coefficient of a pattern with itself further on, averaged over distances."""

    correlator: Correlator
    tables: Array  # of the products, the near cells' squares and the far cells' squares

    @classmethod
    def of(cls, correlator: Correlator, pattern: Array, known: Array) -> "Coherence":
        """From a pattern that is 0 wherever the weight `known` is."""
        spectra = [correlator.spectrum(grid) for grid in (pattern, pattern**2, known)]
        return cls(correlator, cls.tables_of(correlator, spectra, spectra))

    @staticmethod
    def tables_of(
        correlator: Correlator, near: list[ComplexArray], far: list[ComplexArray]
    ) -> Array:
        """From the spectra of the pattern, its square and its weight, at either end."""
        return np.array([correlator.table(near[a], far[b]) for a, b in ((0, 0), (1, 2), (2, 1))])

    def at(self, delays: Array) -> Array:
        product, near, far = self.correlator.read(self.tables, delays)
        # Where little of the record overlaps, a chance likeness must not count in full.
        least = 0.2 * np.sqrt((self.tables[1] * self.tables[2]).max(axis=1, keepdims=True).clip(0))
        norm = np.maximum(np.sqrt(near.clip(0) * far.clip(0)), least + 1e-300)
        return np.asarray(self.correlator.weights @ np.clip(product / norm, -1.5, 1.5))

    def along(self, slowness: Array | float) -> Array:
        return self.at(self.correlator.along(slowness))

    def likeness(self, slowness: float) -> tuple[Array, Array]:
        """Further delays in s, and how like itself the travelling pattern is after each."""
        delays = self.correlator.cell_duration * np.arange(0, 0.6 * self.correlator.rows, 0.25)
        along = self.correlator.along(slowness)
        return delays, self.at(along + delays) + self.at(along - delays)


def _pairs(positions: Array) -> list[_Pairs]:
    gaps = np.diff(positions)
    farthest = max(1, min(len(positions) // 2, int(_REACH / np.median(gaps))))
    # Dense at short distances, which tell one crest from the next; long ones give the precision.
    lags = np.unique(np.ceil(farthest * np.linspace(0, 1, _LAGS + 1)[1:] ** 1.5).astype(int))
    found = []
    for lag in lags:
        distances = positions[lag:] - positions[:-lag]
        if np.ptp(distances) < 0.05 * distances.mean():
            found.append(_Pairs(slice(-lag), slice(lag, None), distances.mean(), len(distances)))
            continue
        kinds = np.rint(np.log(distances) / 0.05)
        for kind in np.unique(kinds):
            near = np.flatnonzero(kinds == kind)
            found.append(_Pairs(near, near + lag, distances[near].mean(), len(near)))
    return found


def first_return(delays: Array, curve: Array) -> float:
    """The delay after which a pattern's likeness first returns clearly; NaN if it never does."""
    returns = peaks(curve)
    returns = returns[np.minimum.accumulate(curve)[returns] < 0]
    if not returns.size or curve[returns].max() <= _MIN_RETURN * abs(curve[0]):
        return np.nan
    clear = returns[curve[returns] >= 0.6 * curve[returns].max()]
    hump = clear[clear < 1.4 * clear[0]]  # noise may split the first return in two
    return summit(delays, curve, hump[curve[hump].argmax()])


def spectral_period(delays: Array, curve: Array, period: float) -> float:
    """The period of the strong oscillation that is nearest to `period`; NaN if there is none."""
    size = 16 * len(curve)
    tapered = curve * np.cos(np.pi / 2 * delays / delays[-1]) ** 2
    frequencies = np.fft.rfftfreq(size, delays[1])
    power = np.fft.rfft(tapered, size).real - tapered[0] / 2
    # Changes of speed favour short periods, such as the harmonics of a sharp jam.
    weighted = power / np.maximum(frequencies * period, 1) ** 2
    strong = peaks(power)[weighted[peaks(power)] > _MIN_POWER * weighted.max()]
    if not strong.size:
        return np.nan
    return 1 / summit(frequencies, power, strong[abs(frequencies[strong] - 1 / period).argmin()])


def summit(x: Array, y: Array, at: int) -> float:
    """Where the parabola through the evenly spaced point `at` and its neighbours peaks."""
    if not 0 < at < len(x) - 1 or (bend := y[at - 1] - 2 * y[at] + y[at + 1]) >= 0:
        return float(x[at])
    return float(x[at] + (x[1] - x[0]) * (y[at - 1] - y[at + 1]) / (2 * bend))


def peaks(y: Array) -> NDArray[np.intp]:
    """The indices of the local maxima."""
    return np.flatnonzero((y[1:-1] > y[:-2]) & (y[1:-1] >= y[2:])) + 1
