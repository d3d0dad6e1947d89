"""What a reader must know before quoting a run's metrics."""

from collections.abc import Iterator

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import sample_of
from sumo_rhc.cosim.plan import Outcome
from sumo_rhc.cosim.sumo.backends import version_caution
from sumo_rhc.errors import counted
from sumo_rhc.experiments.run.result import RunResult
from sumo_rhc.scenario.staging import Staged

_MUCH = 0.25  # share of equipped time


def cautions(staged: Staged, law: Controller, outcome: Outcome, result: RunResult) -> Iterator[str]:
    yield from _of_set_up(staged, law, outcome, result)
    yield from _of_driving(result)
    yield from _of_demand(staged, outcome, result)


def _of_set_up(staged: Staged, law: Controller, outcome: Outcome, run: RunResult) -> Iterator[str]:
    settings, vehicles = staged.settings, run.vehicles
    if outcome.sumo_version and (caution := version_caution(outcome.sumo_version)):
        yield caution
    if settings.measure.warmup and not run.warmup:
        yield "The run ended within its warm-up, so none is left out."
    if run.penetration and not vehicles.equipped:
        yield "No vehicle was equipped." + (
            "" if vehicles.eligible else " Only passenger cars are, unless --types names others."
        )
    if run.ballistic and not settings.simulation.ballistic:
        yield "A vehicle type sets actionStepLength, so SUMO used its ballistic update."
    time_gap = min(car.controller.td for _, car in sample_of(law))
    if settings.safety.envelope and vehicles.equipped and time_gap < run.step_length:
        yield "The time gap is shorter than a step, so the envelope keeps the cars further apart."


def _of_driving(run: RunResult) -> Iterator[str]:
    safety = run.safety
    if safety.collisions:
        yield (
            f"The run had {counted(safety.collisions, 'collision')}, "
            f"{safety.collisions_by_equipped:,} caused by an equipped car. "
            "What SUMO does with the vehicles changes delay and flow."
        )
    if safety.teleports:
        yield (
            f"The run had {counted(safety.teleports, 'teleport')}. A teleport takes a vehicle "
            "out of a jam or a collision, so delays may be too low."
        )
    if safety.impossible_brakings:
        yield (
            f"In {counted(safety.impossible_brakings, 'step')}, SUMO's safe speed slowed an "
            "equipped car by more than its emergencyDecel allows."
        )
    if safety.law_share is not None and (not_law := 1 - safety.law_share) > _MUCH:
        yield (
            f"The envelope or SUMO drove the equipped cars for {not_law:.0%} of their time, "
            "so the metrics are not the law's alone."
        )
    if safety.failed_solves:
        yield (
            f"{safety.failed_solves:,} of {safety.solves:,} solves failed: the solver did not "
            "converge, or no braking within controller.max_deceleration avoided the leader. "
            "Those cars followed a cautious linear law for that step."
        )


def _of_demand(staged: Staged, outcome: Outcome, run: RunResult) -> Iterator[str]:
    vehicles = run.vehicles
    if vehicles.waiting > 0.01 * vehicles.departed:
        yield f"{counted(vehicles.waiting, 'vehicle')} never got in. Their wait counts as delay."
    if vehicles.discarded:
        causes = ("max-depart-delay", "scale", "ignore-route-errors", "max-num-vehicles")
        named = " or ".join(filter(staged.options.get, causes))
        yield (
            f"SUMO discarded {counted(vehicles.discarded, 'vehicle')} before departure"
            + (f", under the scenario's {named}" if named else "")
            + ". They count in no metric."
        )
    if untracked := len(outcome.untracked_trips):
        yield (
            f"Delay and stops leave out {counted(untracked, 'vehicle')} with no tripinfo device. "
            "Counts, throughput and travel time include them."
        )
