"""Means over seeds, and paired differences from the baseline, with 95% intervals."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.outcome import StudyRun, split_column
from sumo_rhc.measure.student import half_width


@dataclass(frozen=True)
class Interval:
    """A mean and Student's confidence interval, which needs two values."""

    mean: float
    low: float | None
    high: float | None
    count: int  # of the seeds that have a value

    @classmethod
    def of(cls, values: Sequence[float]) -> "Interval":
        count = len(values)
        mean = fsum(values) / count
        if (half := half_width(values)) is None:
            return cls(mean, None, None, count)
        return cls(mean, mean - half, mean + half, count)

    @property
    def excludes_zero(self) -> bool:
        return self.low is not None and self.high is not None and self.low * self.high > 0


@dataclass(frozen=True)
class Estimate:
    """One figure of one case."""

    case: Case
    group: str  # all, equipped or unequipped
    figure: str
    value: Interval
    difference: Interval | None  # from the baseline, seed by seed; for all vehicles only


def estimate(runs: Iterable[StudyRun]) -> tuple[Estimate, ...]:
    """For every figure that some complete run of a case has."""
    cases: dict[Case, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for run in runs:
        if run.outcome.complete:
            columns = cases[run.case]
            for column, value in run.outcome.figures.items():
                columns[column][run.seed] = value
    estimates = []
    for case, columns in cases.items():
        baseline = cases.get(case.baseline, {}) if case.penetration else {}
        for column, by_seed in columns.items():
            group, figure = split_column(column)
            # A group is not the baseline's mix of vehicles: at 100% the unequipped are the trucks.
            difference = _paired(by_seed, baseline.get(figure, {})) if group == "all" else None
            mean = Interval.of(list(by_seed.values()))
            estimates.append(Estimate(case, group, figure, mean, difference))
    return tuple(estimates)


def _paired(values: Mapping[int, float], baseline: Mapping[int, float]) -> Interval | None:
    differences = [value - baseline[seed] for seed, value in values.items() if seed in baseline]
    return Interval.of(differences) if differences else None
