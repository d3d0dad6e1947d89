"""Speed fields whose waves are known."""

import numpy as np

from sumo_rhc.measure.fields import Field

TIMES = np.arange(0.0, 900.0, 5.0)
POSITIONS = np.arange(0.0, 1000.0, 25.0)


def field_of(speed, times=TIMES, positions=POSITIONS, **known):
    """The field of `speed(t, x)`."""
    t, x = np.meshgrid(times, positions, indexing="ij")
    return Field(times, positions, speed(t, x) + 0 * t, **known)


def sine(rng, velocity, period=90.0, amplitude=2.0, noise=1.0, mean=10.0, growth=0.0):
    phase = rng.uniform(0, 2 * np.pi)
    return lambda t, x: (
        mean
        + amplitude * np.exp(growth * t) * np.sin(2 * np.pi * (t - x / velocity) / period + phase)
        + noise * rng.normal(size=t.shape)
    )


def irregular(rng, velocity, noise=1.0, mean=10.0):
    """Thirty sines of random period that all travel at one velocity."""
    parts = [sine(rng, velocity, period, 0.5, 0, 0) for period in rng.uniform(30, 300, 30)]
    return lambda t, x: mean + sum(part(t, x) for part in parts) + noise * rng.normal(size=t.shape)


def blurred_noise(rng, shape, cells=3):
    """Noise of unit variance that neighbouring cells share."""
    noise = rng.normal(size=(shape[0] + cells - 1, shape[1] + cells - 1))
    return np.lib.stride_tricks.sliding_window_view(noise, (cells, cells)).sum(axis=(2, 3)) / cells


def step(x):
    return (1 + np.tanh(x / 30)) / 2
