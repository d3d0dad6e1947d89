"""runs.csv and summary.csv, in SI units."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.outcome import COLUMNS, StudyRun
from sumo_rhc.experiments.study.statistics import Estimate, Interval

_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(e[-+]?\d+)?")


def write_runs(path: Path, runs: Sequence[StudyRun], varied: Sequence[str]) -> None:
    """A row a run."""
    header = ["controller", "penetration", *varied, "seed", "status"]
    rows = (
        [
            *_describe(run.case, varied),
            run.seed,
            run.outcome.status,
            *map(run.outcome.figures.get, COLUMNS),
            *map(_as_text, (run.outcome.bottleneck, run.outcome.reason, run.name)),
        ]
        for run in runs
    )
    _write(path, [*header, *COLUMNS, "bottleneck", "reason", "run"], rows)


def write_summary(path: Path, estimates: Sequence[Estimate], varied: Sequence[str]) -> None:
    """A row for each case, group of vehicles and figure."""
    header = ["controller", "penetration", *varied, "group", "figure"]
    header += ["runs", "mean", "ci_low", "ci_high"]
    header += ["pairs", "difference", "difference_ci_low", "difference_ci_high"]
    rows = (
        [*_describe(e.case, varied), e.group, e.figure, *_cells(e.value), *_cells(e.difference)]
        for e in estimates
    )
    _write(path, header, rows)


def _describe(case: Case, varied: Sequence[str]) -> list[object]:
    values = dict(case.varied)
    return [_as_text(case.controller), case.penetration, *(_as_text(values.get(k)) for k in varied)]


def _cells(interval: Interval | None) -> list[float | None]:
    return [interval.count, interval.mean, interval.low, interval.high] if interval else [None] * 4


def _as_text(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _write(path: Path, header: list[str], rows: Iterable[Sequence[object]]) -> None:
    partial = path.with_suffix(".part")
    with partial.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)
    partial.replace(path)
