"""How a study scales: two jobs against one, and planning and resuming 10,000 runs.

Run it on an idle machine with two cores or more: python benchmarks/study.py [scaling|planning]
"""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import sumo_rhc
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.experiments.study.store import Store

NO_REPORT = {"output.report": False}


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def scaling(folder: Path) -> None:
    runs = 6

    def study(jobs: int) -> None:
        out = folder / f"{jobs}-jobs"
        result = sumo_rhc.study(
            "onramp", penetrations=[1], seeds=runs, settings=NO_REPORT, jobs=jobs, out=out
        )
        assert result.status == "complete", result.warnings

    one, two = seconds(partial(study, 1)), seconds(partial(study, 2))
    print(f"{runs} runs of onramp, 1 job: {one:.1f} s ({one / runs:.1f} s a run)")
    print(f"{runs} runs of onramp, 2 jobs: {two:.1f} s, {one / two:.2f} times as fast")


def planning(folder: Path) -> None:
    """The store is filled with copies of one real outcome, as 10,000 real runs would take a day."""
    settings = NO_REPORT | {"simulation.end": 300}
    design = {
        "controllers": ["acc", "cacc", "acc-two-sided"],
        "penetrations": [rate / 11 for rate in range(12)],
        "vary": {"controller.td": [1.0, 1.25, 1.5]},
        "seeds": 100,
    }
    real = sumo_rhc.study("onramp", penetrations=[0.5], seeds=1, settings=settings, out=folder)
    planned = seconds(lambda: plan_study("onramp", design, settings).jobs)
    jobs = plan_study("onramp", design, settings).jobs
    for job in jobs:
        real.runs[0].outcome.save(Store(folder).run_folder(job.name))

    def resume() -> None:
        assert sumo_rhc.study("onramp", **design, settings=settings, out=folder).reused == len(jobs)

    print(f"planning {len(jobs):,} runs: {planned:.2f} s")
    print(f"resuming them, with planning, statistics and tables: {seconds(resume):.1f} s")


if __name__ == "__main__":
    parts = {"scaling": scaling, "planning": planning}
    for name in sys.argv[1:] or parts:
        with TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
