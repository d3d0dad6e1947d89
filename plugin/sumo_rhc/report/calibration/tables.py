"""The fitted cars, how well they fit, and whether they amplify."""

from statistics import median

from sumo_rhc.experiments.calibration.result import CalibrationResult, FittedCar
from sumo_rhc.notes import Note
from sumo_rhc.report.common.tables import UNKNOWN, Table, number, yes_no
from sumo_rhc.report.waves.tables import reading_table
from sumo_rhc.units import KMH

_UNITS = dict.fromkeys(("td", "fallback_td", "lag", "delay"), "s") | {"s0": "m", "v0": "m/s"}


def calibration_summary(result: CalibrationResult) -> list[Table | str]:
    tables = parameter_table(result), error_table(result), stability_table(result)
    return [reading_table(result.reading), *tables, headline(result)]


def headline(result: CalibrationResult) -> str:
    cars = result.vehicles
    error = median(car.validation.gap_rmse for car in cars)
    stable = sum(bool(car.string_stable) for car in cars)
    return (
        f"On the held-out part, {result.controller} misses the gap by a median of {error:.2f} m. "
        f"String stable: {stable} of {len(cars)} fitted car{'s' * (len(cars) > 1)}."
    )


def notes_on(result: CalibrationResult) -> list[Note]:
    """A note that several cars share stands once."""
    cars_with: dict[Note, list[str]] = {}
    for car in result.vehicles:
        for note in car.notes:
            cars_with.setdefault(note, []).append(car.vehicle)
    shared = (
        Note(note.kind, f"Car{'s' * (len(cars) > 1)} {', '.join(cars)}: {note.text}", note.remedy)
        for note, cars in cars_with.items()
    )
    return [*result.notes, *shared]


def name_of(car: FittedCar) -> str:
    return f"{car.vehicle} {car.model}" if car.model else car.vehicle


def parameter_table(result: CalibrationResult) -> Table:
    cars = result.vehicles
    names = [n for n in cars[0].parameters if any(n in (*c.uncertainties, *c.held) for c in cars)]
    note = "± is a 95% interval. * marks a value that is held, since the record does not tell it."
    if others := [f"{n} = {v:.4g}" for n, v in cars[0].parameters.items() if n not in names]:
        note += f" Not fitted, in SI units: {', '.join(others)}."
    header = ["car", *(f"{name} ({_UNITS[name]})" if name in _UNITS else name for name in names)]
    rows = [[car.vehicle, *(_value(car, name) for name in names)] for car in cars]
    return Table(f"Parameters of {result.controller}", header, rows, note)


def _value(car: FittedCar, name: str) -> str:
    if name not in car.uncertainties:
        return f"{car.parameters[name]:g}*"
    return f"{number(car.parameters[name])} ± {car.uncertainties[name]:.2g}"


def error_table(result: CalibrationResult) -> Table:
    header = ["car", "gap, fitted part (m)", "gap, held out (m)"]
    header += ["speed, fitted part (km/h)", "speed, held out (km/h)"]
    rows = [
        [
            name_of(car),
            *(f"{part.gap_rmse:.2f}" for part in (car.fit, car.validation)),
            *(f"{part.speed_rmse * KMH:.2f}" for part in (car.fit, car.validation)),
        ]
        for car in result.vehicles
    ]
    note = "Each car is simulated behind its recorded leader. The fit never sees the held-out part."
    return Table("Root mean square error", header, rows, note)


def stability_table(result: CalibrationResult) -> Table:
    header = ["car", "measured gain", "simulated gain", "string stable", "at (km/h)"]
    header += ["peak gain", "at a period of (s)"]
    rows = [
        [
            car.vehicle,
            *map(_gain, (car.measured_gain, car.simulated_gain)),
            yes_no(car.string_stable),
            f"{car.speed * KMH:.0f}",
            _gain(car.peak_gain),
            number(car.peak_period),
        ]
        for car in result.vehicles
    ]
    note = (
        "A gain is the standard deviation of a car's speed over that of the car ahead. Above 1, "
        "the car amplifies. By linear theory, the fitted car is string stable if it amplifies at "
        "no period."
    )
    return Table("Amplification and string stability", header, rows, note)


def _gain(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.3f}"
