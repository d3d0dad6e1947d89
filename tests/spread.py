"""Cases that fill a box of parameters evenly.

Hypothesis mixes in constants from the modules loaded so far, so its cases depend on the order of
the tests. That will not do for a measurement, which may rightly decline a rare case.
"""

_BASES = (2, 3, 5, 7, 11, 13, 17)


def spread(count, **ranges):
    """The first points of Halton's sequence. A list holds choices, a tuple two bounds."""
    return [
        {
            name: _pick(among, _reflected(index, base))
            for (name, among), base in zip(ranges.items(), _BASES, strict=False)
        }
        for index in range(1, count + 1)
    ]


def _reflected(index, base):
    return (index % base + _reflected(index // base, base)) / base if index else 0.0


def _pick(among, share):
    if isinstance(among, list):
        return among[int(share * len(among))]
    low, high = among
    return low + share * (high - low)
