"""What differs from car to car: a number in [0, 1) from the seed and the vehicle's id alone, and
the distributions that turn it into a parameter's value.
"""

from bisect import bisect_right
from dataclasses import dataclass
from hashlib import blake2b
from itertools import accumulate
from statistics import NormalDist


@dataclass(frozen=True)
class Choice:
    values: tuple[float, ...]
    weights: tuple[float, ...]  # they add up to 1

    @property
    def limits(self) -> tuple[float, float]:
        return min(self.values), max(self.values)

    def quantile(self, share: float) -> float:
        return self.values[pick(self.weights, share)]


@dataclass(frozen=True)
class Uniform:
    limits: tuple[float, float]

    def quantile(self, share: float) -> float:
        low, high = self.limits
        return low + share * (high - low)


@dataclass(frozen=True)
class Normal:
    """Truncated to its limits."""

    mean: float
    deviation: float
    limits: tuple[float, float]

    def quantile(self, share: float) -> float:
        whole = NormalDist(self.mean, self.deviation)
        low, high = map(whole.cdf, self.limits)
        value = whole.inv_cdf(min(max(low + share * (high - low), 1e-300), 1 - 1e-16))
        return min(max(value, self.limits[0]), self.limits[1])


Draw = Choice | Uniform | Normal


def pick(weights: tuple[float, ...], share: float) -> int:
    """The index of the weight in which `share` falls."""
    ends = list(accumulate(weights))
    return bisect_right(ends, share * ends[-1])


def equipment_draw(seed: int, vehicle: str) -> float:
    """A number in [0, 1). A vehicle is equipped at every penetration rate above its draw."""
    return _hashed(f"{seed}/{vehicle}")


def car_draw(seed: int, vehicle: str, purpose: str) -> float:
    """A number in [0, 1) that is independent of the equipment's draw, and of other purposes."""
    return _hashed(f"{purpose}/{seed}/{vehicle}")


def _hashed(text: str) -> float:
    digest = blake2b(text.encode(errors="surrogatepass"), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48
