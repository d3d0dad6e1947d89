"""How a line of vehicles passes on its leader's sine."""

from dataclasses import dataclass

import numpy as np

from sumo_rhc.measure.arrays import Array
from sumo_rhc.measure.statistics import fit_sine


@dataclass(frozen=True)
class Response:
    """The means over the vehicles."""

    log_gain: complex  # of the sine's complex amplitude, over that of the vehicle ahead
    spacing: float  # m, front to front


def measure_response(times: Array, positions: Array, speeds: Array, period: float) -> Response:
    """From `[time, vehicle]` matrices, vehicle 0 in front, over a time in which all has settled."""
    amplitudes = fit_sine(times, speeds, period)
    logarithms = np.log(abs(amplitudes) + 1e-300) + 1j * np.unwrap(np.angle(amplitudes))
    # Both slopes weigh the vehicles alike, so that a truck's delay and its length stay together.
    places, weights = np.arange(len(amplitudes)), abs(amplitudes) + 1e-300
    log_gain, spacing = (
        np.polyfit(places, values, 1, w=weights)[0]
        for values in (logarithms, -positions.mean(axis=0))
    )
    return Response(complex(log_gain), float(spacing))
