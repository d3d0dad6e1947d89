"""What a measurement says about a wave."""

from dataclasses import dataclass
from math import pi

from sumo_rhc.units import PER_KM

ROUNDING = 1e-10  # m/s; smaller deviations are the rounding of positions and speeds
DENSE = 15 / PER_KM  # a lane; below it, slow vehicles are not held up by each other
SAMPLING = 2.0  # s; no wave turns by half a period in it
_FASTEST_DRIFT = 2.0  # cars that a crest passes in a second, at a time gap of 0.5 s


@dataclass(frozen=True)
class Wave:
    """A wave in the road's frame. Each uncertainty is the half-width of a 95% interval.

    What is unknown is None. Where there is no wave at all, `reason` says why.
    """

    phase_velocity: float | None = None  # m/s, negative against the traffic
    growth_rate: float | None = None  # 1/s, of the amplitude
    wavelength: float | None = None  # m
    period: float | None = None  # s, at a fixed place
    amplitude: float | None = None  # m/s, of the speed
    phase_velocity_uncertainty: float | None = None
    growth_rate_uncertainty: float | None = None
    wavelength_uncertainty: float | None = None
    period_uncertainty: float | None = None
    amplitude_uncertainty: float | None = None
    reason: str | None = None
    spatial_growth: float | None = None  # 1/m, of a forced wave's amplitude on its way upstream
    spatial_growth_uncertainty: float | None = None


def undersampled(interval: float, wavenumber: float) -> str | None:
    """Why a wave of `wavenumber` rad/car could pass for one of another speed, if it could."""
    longest = max(SAMPLING, pi / (_FASTEST_DRIFT * wavenumber))
    if interval <= longest + 1e-9:
        return None
    return (
        f"a record every {interval:g} s is too coarse for this wave: use {int(longest)} s or less"
    )
