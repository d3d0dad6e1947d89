"""What the record does not determine is held at a stated value, and the rest is fitted again."""

from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.control.fleet.groups import DELAY, LAG
from sumo_rhc.experiments.calibration.fitting import Estimate, Problem
from sumo_rhc.experiments.calibration.unknowns import HARDWARE, shown

_AT_THE_END = 0.005  # of a range
_ALIKE = 0.9  # the correlation from which two unknowns stand in for each other
_NO_EFFECT = 100.0  # times its range, the deviation of an unknown that changes nothing
_HELD_FIRST = ("s0", "eta")  # of two that are alike, the one whose default is best founded


@dataclass(frozen=True)
class Fit:
    values: dict[str, float]  # of every unknown, and of all that was fixed
    half_widths: dict[str, float]  # of those that were fitted
    held: tuple[str, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Hold:
    index: int
    value: float
    reason: str


def fit(problem: Problem) -> Fit:
    places = problem.search() if problem.unknowns else np.empty(0)
    held: list[str] = []
    notes: list[str] = []
    while problem.unknowns:
        verdicts = _Verdicts(problem, estimate := problem.refine(places))
        if (hold := verdicts.next_hold()) is None:
            return Fit(
                {**problem.fixed, **dict(zip(verdicts.keys, verdicts.values, strict=True))},
                dict(zip(verdicts.keys, verdicts.half_widths, strict=True)),
                tuple(held),
                (*notes, *verdicts.cautions()),
            )
        others = list(problem.unknowns)
        unknown = others.pop(hold.index)
        held.append(unknown.key)
        notes.append(f"{hold.reason}, so {verdicts.names[hold.index]} is held at {hold.value:g}.")
        places = estimate.others_given(hold.index, unknown.place(hold.value))
        problem = replace(
            problem, unknowns=others, fixed={**problem.fixed, unknown.key: hold.value}
        )
    return Fit(dict(problem.fixed), {}, tuple(held), tuple(notes))


class _Verdicts:
    """How well each unknown of an estimate is determined."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self._unknowns, self._estimate = problem.unknowns, estimate
        found = list(zip(problem.unknowns, estimate.places, estimate.half_widths, strict=True))
        self.keys = [unknown.key for unknown in problem.unknowns]
        self.names = [shown(key, problem.law) for key in self.keys]
        self.values = [float(unknown.value(place)) for unknown, place, _ in found]
        self.half_widths = [float(unknown.slope(place) * width) for unknown, place, width in found]
        tolerances = [u.tolerance(v) for u, v in zip(problem.unknowns, self.values, strict=True)]
        self._loose = np.greater(self.half_widths, tolerances)
        self._at_end = abs(estimate.places - 0.5) > 0.5 - _AT_THE_END

    def next_hold(self) -> _Hold | None:
        return self._alike() or self._sluggishness() or self._without_effect()

    def cautions(self) -> list[str]:
        notes = [
            f"{self.names[i]} ran to the end of its range, {self.values[i]:.3g}. The law may not "
            f"suit this car. To search further, add --range {self.names[i]}=LOW:HIGH."
            for i in np.flatnonzero(self._at_end)
        ]
        if loose := [self.names[i] for i in np.flatnonzero(self._loose & ~self._at_end)]:
            notes.append(
                f"The record determines {' and '.join(loose)} only roughly. A record with more "
                "changes of speed would narrow the intervals."
            )
        return notes

    def _alike(self) -> _Hold | None:
        """Of the law's own parameters, one that another can stand in for."""
        own = np.array([key not in HARDWARE for key in self.keys])
        open_ = (self._loose | self._at_end) & own
        likeness = abs(self._estimate.correlations) * np.outer(own, own)
        np.fill_diagonal(likeness, 0)
        likeness *= open_[:, None] | open_
        if not (alike := np.flatnonzero(likeness.max(axis=1) > _ALIKE)).size:
            return None
        widths = self._estimate.half_widths
        index = int(min(alike, key=lambda i: (self.keys[i] not in _HELD_FIRST, -widths[i])))
        if self.keys[index] not in _HELD_FIRST and not self._may_be_usual(index, 0.5):
            return None
        other = self.names[int(likeness[index].argmax())]
        reason = f"The record cannot tell {other} and {self.names[index]} apart"
        return _Hold(index, self._unknowns[index].usual, reason)

    def _sluggishness(self) -> _Hold | None:
        """Slow changes of speed show only the sum of lag and delay. Either may well be 0."""
        both = [i for i, key in enumerate(self.keys) if key in (LAG, DELAY)]
        both.sort(key=self.values.__getitem__)
        if len(both) == 2 and self._loose[both].any():
            half = round(sum(self.values[i] for i in both) / 2, 1)
            value = min(self._unknowns[both[0]].usual, half)
            return _Hold(both[0], value, "The record cannot tell lag and delay apart")
        for index in both:
            if self._estimate.places[index] < _AT_THE_END and self._unknowns[index].may_be_zero:
                return _Hold(index, 0.0, f"No further {self.names[index]} improves the fit")
        return None

    def _without_effect(self) -> _Hold | None:
        deviations = np.sqrt(self._estimate.covariance.diagonal())
        for index in np.argsort(-deviations).tolist():
            name, usual = self.names[index], self._unknowns[index].usual
            if deviations[index] > _NO_EFFECT:
                return _Hold(index, usual, f"{name} has no effect in this record")
            unbounded = self._at_end[index] or self._estimate.half_widths[index] > 1
            if unbounded and self._may_be_usual(index, 1.0):
                return _Hold(index, usual, f"The record does not determine {name}")
        return None

    def _may_be_usual(self, index: int, share: float) -> bool:
        """Whether the usual value lies within this share of the interval."""
        unknown, estimate = self._unknowns[index], self._estimate
        distance = abs(unknown.place(unknown.usual) - estimate.places[index])
        return bool(distance <= share * estimate.half_widths[index])
