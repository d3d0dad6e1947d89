"""What a reader must know before trusting a study's figures."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.outcome import LABELS, StudyRun
from sumo_rhc.experiments.study.statistics import Estimate

_LONG_WAIT = 5.0  # s a vehicle; random arrivals at an open entry wait a second or two
_MANY_WAITING = 0.02  # of the vehicles
_MAX_NAMED = 8


def cautions(runs: Sequence[StudyRun], estimates: Sequence[Estimate]) -> tuple[str, ...]:
    """Sentences that each name a weakness and the cases that have it."""
    complete = [run for run in runs if run.outcome.complete]
    overall = [estimate for estimate in estimates if estimate.group == "all"]
    found = [
        _unfinished(runs),
        _without_baseline(runs),
        _about(
            "The seeds are too few to tell whether delay differs from the baseline",
            (e.case for e in overall if e.figure == "delay" and _undecided(e)),
            "Add seeds: finished runs are kept.",
        ),
        _about(
            "Insertion limited the flow, or the queue reached the entry",
            (run.case for run in complete if _kept_waiting(run)),
            "Compare delay, which counts the wait, and not travel time.",
        ),
        _about(
            "The number of vehicles differs from the baseline's",
            _other_demand(complete),
            "These runs are not fully paired; check max-depart-delay and calibrators.",
        ),
        _about(
            "Vehicles collided, were teleported or were removed",
            (run.case for run in complete if _lost_vehicles(run)),
            "That can clear a jam, so delay may be too low.",
        ),
        *_partly_known(complete, overall),
        _several_bottlenecks(complete),
        *_notes(complete),
    ]
    return tuple(filter(None, found))


def _about(problem: str, cases: Iterable[Case], remedy: str) -> str | None:
    distinct = list(dict.fromkeys(cases))
    names = "; ".join(map(str, distinct[:_MAX_NAMED]))
    more = f"; and {len(distinct) - _MAX_NAMED} more" if len(distinct) > _MAX_NAMED else ""
    return f"{problem} ({names}{more}). {remedy}" if distinct else None


def _unfinished(runs: Sequence[StudyRun]) -> str | None:
    missing = [run for run in runs if not run.outcome.complete]
    reason = next((run.outcome.reason for run in missing if run.outcome.reason), None)
    return _about(
        f"{len(missing)} of {len(runs)} runs did not finish and are left out",
        (run.case for run in missing),
        "The same command tries them again." + (f" The first failure: {reason}" if reason else ""),
    )


def _without_baseline(runs: Sequence[StudyRun]) -> str | None:
    if all(run.case.penetration for run in runs):
        return "There is no baseline to take differences from. Add 0 to the penetration rates."
    return None


def _undecided(estimate: Estimate) -> bool:
    return estimate.difference is not None and not estimate.difference.excludes_zero


def _demand(run: StudyRun) -> float:
    return run.outcome.figures.get("departed", 0) + run.outcome.figures.get("waiting", 0)


def _kept_waiting(run: StudyRun) -> bool:
    figures = run.outcome.figures
    many = figures.get("waiting", 0) > _MANY_WAITING * _demand(run)
    return many or figures.get("insertion_delay", 0) > _LONG_WAIT


def _lost_vehicles(run: StudyRun) -> bool:
    return any(map(run.outcome.figures.get, ("collisions", "teleports", "removed")))


def _other_demand(runs: Sequence[StudyRun]) -> list[Case]:
    demand = {(run.case, run.seed): _demand(run) for run in runs}
    return [
        case
        for (case, seed), vehicles in demand.items()
        if demand.get((case.baseline, seed), vehicles) != vehicles
    ]


def _partly_known(runs: Sequence[StudyRun], overall: Sequence[Estimate]) -> Iterator[str | None]:
    """One sentence for the figures that the same cases lack, such as all of a wave's."""
    seeds = Counter(run.case for run in runs)
    lacking: dict[str, list[Case]] = defaultdict(list)
    for each in overall:
        if each.value.count < seeds[each.case]:
            lacking[LABELS[each.figure].text].append(each.case)
    alike: dict[tuple[Case, ...], list[str]] = defaultdict(list)
    for figure, cases in lacking.items():
        alike[tuple(cases)].append(figure)
    for those, figures in alike.items():
        problem = f"Only some seeds have a value for {', '.join(figures)}"
        yield _about(problem, those, "The mean describes those seeds alone.")


def _several_bottlenecks(runs: Sequence[StudyRun]) -> str | None:
    edges = {run.outcome.bottleneck for run in runs} - {None}
    if len(edges) > 1:
        return (
            f"The runs have their bottleneck at {len(edges)} different edges, so its flows "
            "cannot be compared. Set measure.bottleneck."
        )
    return None


def _notes(runs: Sequence[StudyRun]) -> Iterator[str]:
    """The runs' own notes, once for those that differ in their numbers alone."""
    alike: dict[str, list[tuple[str, StudyRun]]] = defaultdict(list)
    for run in runs:
        for note in run.outcome.notes:
            alike[re.sub(r"\S*\d\S*", "", note)].append((note, run))
    for (note, run), *others in alike.values():
        more = f"; likewise in {len(others)} more of {len(runs)} runs" if others else ""
        yield f"{note} ({run.case}, seed {run.seed}{more}.)"
