"""Cases that fill a box of parameters evenly, for tests too slow to try more than a few."""

from scipy.stats import qmc


def spread(count, **ranges):
    """The first points of Halton's sequence. A list holds choices, a tuple two bounds."""
    points = qmc.Halton(len(ranges), scramble=False).fast_forward(1).random(count).tolist()
    return [dict(zip(ranges, map(_pick, ranges.values(), point), strict=True)) for point in points]


def _pick(among, share):
    if isinstance(among, list):
        return among[int(share * len(among))]
    low, high = among
    return low + share * (high - low)
