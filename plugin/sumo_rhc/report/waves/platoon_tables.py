"""How a disturbance grows along a platoon."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sumo_rhc.report.common.tables import UNKNOWN, Table, number
from sumo_rhc.units import KMH

if TYPE_CHECKING:
    from sumo_rhc.measure.waves.platoons import Amplification

_MAX_CARS = 15  # that get a row each
_DEFINITIONS = {
    "sine": "the amplitude of a car's oscillation",
    "pulse": "the rms deviation of a car's speed from the steady start",
    "standard deviation": "the standard deviation of a car's speed",
}


def amplification_table(found: Amplification) -> Table:
    """Of a measurement that has a gain."""
    rows = [("mean", _gain(found.gain, found.gain_uncertainty))]
    if found.gain_range and len(found.gains) > 2:
        rows.append(("lowest and highest", " to ".join(map(_gain, found.gain_range))))
    if found.method != "sine":
        rows.append(("mean, by the peak deviation", _gain(found.peak_gain)))
    if 2 < len(found.cars) <= _MAX_CARS:
        rows += [
            (
                f"car {car}, deviating by {number(rms, KMH)} km/h" if rms else f"car {car}",
                _gain(gain),
            )
            for car, rms, gain in zip(found.cars, found.rms, found.gains, strict=True)
        ]
    note = (
        f"A gain is {_DEFINITIONS.get(found.method or '', 'the deviation of a car')} over that of "
        "the car ahead. Above 1, the platoon amplifies."
    )
    if found.gain_uncertainty:
        note += " ± is a 95% interval, from leaving out each tenth of the record in turn."
    return Table("Measured gain from car to car", (), rows, note)


def _gain(value: float | None, uncertainty: float | None = None) -> str:
    if value is None:
        return UNKNOWN
    return f"{value:.3f} ± {uncertainty:.3f}" if uncertainty else f"{value:.3f}"
