"""From a platoon's record to its fitted cars."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import DELAY, LAG, Car
from sumo_rhc.control.parameters import own_parameters
from sumo_rhc.cosim.sumo.process import Progress
from sumo_rhc.datasets import Recording
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.experiments.calibration import scoring
from sumo_rhc.experiments.calibration.fitting import Problem
from sumo_rhc.experiments.calibration.fleet_file import save_fleet, save_leader
from sumo_rhc.experiments.calibration.followers import Follower, follower_at
from sumo_rhc.experiments.calibration.holding import fit
from sumo_rhc.experiments.calibration.result import FLEET, SERIES, CalibrationResult, FittedCar
from sumo_rhc.experiments.calibration.stability import stability_of
from sumo_rhc.experiments.calibration.unknowns import shown, unknowns_of
from sumo_rhc.experiments.waves import measure_recorded
from sumo_rhc.measure.waves.platoons import Platoon
from sumo_rhc.scenario.settings.fleet import MAX_GROUPS

MAX_STEPS = 500_000
_SHORTEST_PART = 20.0  # s
_SIMULATIONS = 70  # that a fit usually takes
_ABOVE_THE_FASTEST = 1.2  # a follower's set speed, over the highest speed in the record


@dataclass(frozen=True)
class Task:
    law: Controller
    law_name: str  # as in the settings
    given: Mapping[str, float]  # by the user, and so not fitted
    ranges: Mapping[str, tuple[float, float]]
    vehicles: Sequence[str]  # none: every follower
    held_out: float  # share of the record
    step: float  # s


def calibrate_record(
    source: Path, found: Recording, task: Task, folder: Path, progress: Progress | None
) -> CalibrationResult:
    platoon = _platoon_in(source, found, task.step)
    followers, skipped = _followers(source, platoon, task)
    notes = [*found.notes, *skipped, *_about_the_law(task.law)]
    fastest = float(np.ceil(_ABOVE_THE_FASTEST * np.nanmax(platoon.speeds)))
    if fastest > task.law.v0 and "v0" not in task.given:
        task = replace(task, law=task.law.with_parameters({"v0": fastest}))
        notes.append(f"The set speed v0 is raised to {fastest:g} m/s, above the recorded speeds.")
    unknowns = unknowns_of(task.law, task.given, task.ranges, task.step)
    fixed = {key: task.given[key] for key in (LAG, DELAY) if key in task.given}
    cars, fitted, tables = [], [], []
    for done, follower in enumerate(followers):
        tick = _ticker(progress, done, len(followers))
        problem = Problem(task.law, unknowns, fixed, follower.fit, task.step, tick)
        car, result, series = _calibrated(platoon, follower, problem.in_windows())
        cars.append(car)
        fitted.append(result)
        tables.append(series.select(pl.lit(result.vehicle).alias("vehicle"), pl.all()))
    if progress:
        progress(len(followers), len(followers))
    save_fleet(cars, task.law_name, task.step, folder)
    save_leader(platoon.times, platoon.speeds[:, followers[0].place - 1], folder)
    pl.concat(tables).write_csv(folder / SERIES, float_precision=4)
    return CalibrationResult(
        source=str(source),
        controller=task.law.name,
        folder=str(folder),
        fleet_file=str(folder / FLEET),
        step_length=task.step,
        vehicles=tuple(fitted),
        amplification=measure_recorded(platoon)[1],
        reading=found.reading,
        notes=tuple(notes),
    )


def _platoon_in(source: Path, found: Recording, step: float) -> Platoon:
    if (platoon := found.platoon) is None or len(platoon.names) < 2:
        raise InputError(
            f"{source} holds no platoon: two cars or more that follow each other in one lane for "
            "most of the record. Give an OpenACC file, or a table of vehicle, time, position and "
            "speed. To take some cars from a stream, add --where vehicle=A,B,C."
        )
    if np.ptp(platoon.times) > MAX_STEPS * step:
        raise InputError(
            f"{source} spans {np.ptp(platoon.times):,.0f} s, which is over the limit of "
            f"{MAX_STEPS:,} steps of {step:g} s. Choose a part, as in --where 'time<3600'."
        )
    return platoon


def _followers(source: Path, platoon: Platoon, task: Task) -> tuple[list[Follower], list[str]]:
    """Those that can be fitted, and a note on each of the others."""
    leader, *names = platoon.names
    for name in task.vehicles:
        if name not in names:
            problem = "it leads the platoon" if name == leader else f"{source} has no such car"
            raise InputError(f"--vehicle {name}: {problem}. {suggestion(name, names)}")
    places = [at for at, name in enumerate(names, 1) if name in (task.vehicles or names)]
    if len(places) > MAX_GROUPS:
        raise InputError(
            f"{source} has {len(places):,} followers, which is over the limit of {MAX_GROUPS}. "
            "Choose some with --vehicle."
        )
    followers, notes = [], []
    for place in places:
        follower = follower_at(platoon, place, task.step, task.held_out)
        if obstacle := _unfit(follower, task.step):
            notes.append(f"Car {platoon.names[place]} cannot be fitted: {obstacle}.")
        else:
            followers.append(follower)
    if not followers or (notes and task.vehicles):
        raise InputError(f"{source}: {notes[0]} Choose another car or record.")
    return followers, notes


def _unfit(follower: Follower, step: float) -> str | None:
    steps = min(sum(map(len, part)) for part in (follower.fit, follower.validation))
    if steps * step < _SHORTEST_PART:
        return (
            f"it takes {_SHORTEST_PART:g} s to fit on and as long to test on, with its gap, its "
            "speed and that of the car ahead"
        )
    if all(np.ptp(trip.leader_speed) + np.ptp(trip.speed) < 1e-6 for trip in follower.fit):
        return "its speed and that of the car ahead never change in the part to fit on"
    return None


def _about_the_law(law: Controller) -> Iterator[str]:
    if law.connected:
        yield (
            f"'{law.name}' was fitted, and its stability judged, without its radio: a record "
            "holds no messages. In a run the fitted cars do use it, and so drive differently."
        )


def _ticker(progress: Progress | None, done: int, total: int) -> Callable[[], None]:
    simulations = 0

    def tick() -> None:
        nonlocal simulations
        simulations += 1
        if progress:
            progress(done + min(simulations / _SIMULATIONS, 0.95), total)

    return tick


def _calibrated(
    platoon: Platoon, follower: Follower, problem: Problem
) -> tuple[Car, FittedCar, pl.DataFrame]:
    found, step = fit(problem), problem.step
    values = {key: float(f"{value:.5g}") for key, value in found.values.items()}
    lag, delay = values.pop(LAG), values.pop(DELAY)
    law, name = problem.law.with_parameters(values), platoon.names[follower.place]
    model = platoon.models[follower.place] if platoon.models else None
    car = Car(f"car-{name:.90}", law, lag, delay)
    series = scoring.series_of(car, follower, step)
    if series["simulated_gap"].is_nan().any():
        raise InputError(
            f"The law '{law.name}' returned NaN behind the leader of car {name}, even with its "
            "best parameters. Make it return a finite acceleration for every state."
        )
    speed = series.select(pl.mean("speed")).item()
    validation = scoring.errors_in(series, "validation", step)
    stability = stability_of(car, speed, step)
    own = {key: law.parameters[key] for key in (*own_parameters(law.name, law.law), "v0")}
    result = FittedCar(
        vehicle=name,
        model=model,
        parameters=own | {shown(LAG, law): lag, shown(DELAY, law): delay},
        uncertainties={shown(key, law): width for key, width in found.half_widths.items()},
        held=tuple(shown(key, law) for key in found.held),
        fit=scoring.errors_in(series, "fit", step),
        validation=validation,
        speed=speed,
        string_stable=stability.string_stable,
        peak_gain=stability.peak_gain,
        peak_period=stability.peak_period,
        measured_gain=scoring.gain_of(series, "speed"),
        simulated_gain=scoring.gain_of(series, "simulated_speed"),
        notes=(
            *follower.notes,
            *found.notes,
            *scoring.cautions(series, validation),
            *stability.notes,
        ),
    )
    return car, result, series
