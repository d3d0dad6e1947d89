"""Means over seeds, and paired differences from the baseline, with 95% intervals."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.outcome import StudyRun, split_column
from sumo_rhc.measure.statistics import half_width


@dataclass(frozen=True)
class Interval:
    """A mean and Student's confidence interval, which needs two values."""

    mean: float
    low: float | None
    high: float | None
    count: int  # of the seeds that have a value
    left_out: tuple[int, ...] = ()  # the seeds that have none

    @classmethod
    def of(cls, values: Sequence[float], left_out: tuple[int, ...] = ()) -> "Interval":
        count = len(values)
        mean = fsum(values) / count
        if (half := half_width(values)) is None:
            return cls(mean, None, None, count, left_out)
        return cls(mean, mean - half, mean + half, count, left_out)

    @property
    def excludes_zero(self) -> bool:
        return self.low is not None and self.high is not None and self.low * self.high > 0


@dataclass(frozen=True)
class Estimate:
    """One metric of one case."""

    case: Case
    group: str  # all, equipped or unequipped
    figure: str
    value: Interval
    difference: Interval | None  # from the baseline, seed by seed; for all vehicles only


def estimate(runs: Iterable[StudyRun]) -> tuple[Estimate, ...]:
    """For every metric that some complete run of a case has."""
    cases: dict[Case, dict[str, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    seeds: dict[Case, list[int]] = defaultdict(list)
    for run in runs:
        seeds[run.case].append(run.seed)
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
            other = baseline.get(figure, {}) if group == "all" else {}
            changes = {
                seed: value - other[seed] for seed, value in by_seed.items() if seed in other
            }
            difference = _over(seeds[case], changes) if changes else None
            estimates.append(Estimate(case, group, figure, _over(seeds[case], by_seed), difference))
    return tuple(estimates)


def _over(seeds: Sequence[int], values: Mapping[int, float]) -> Interval:
    return Interval.of(list(values.values()), tuple(s for s in seeds if s not in values))
