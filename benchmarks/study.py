"""How a study scales: two jobs against one, and planning and resuming 10,000 runs.

Run it on an idle machine with two cores or more: python benchmarks/study.py [scaling|planning]
"""

import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from turns import take_turns

import sumo_rhc
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.experiments.study.store import Store
from sumo_rhc.scenario.sumo_tools import program, sumo_home

NO_REPORT = {"output.report": False}


def seconds(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def scaling(folder: Path) -> None:
    """Plain SUMO, one at a time and two at once, shows what the machine's second core is worth."""
    runs = 6
    study = [sys.executable, "-m", "sumo_rhc", "study", "onramp", "--penetration=1"]
    study += [f"--seeds={runs}", "--set=output.report=false"]
    shutil.copytree(sumo_home() / "tools" / "game", folder / "game")
    sumo = f"{shlex.quote(program('sumo'))} -c ../game/A10KW.sumocfg --end 1200"
    commands = {
        "1 job": [*study, "--jobs=1"],
        "2 jobs": [*study, "--jobs=2"],
        "one SUMO": ["sh", "-c", f"{sumo} && {sumo}"],
        "two SUMOs": ["sh", "-c", f"{sumo} & {sumo} && wait $!"],
    }
    turns = dict(zip(commands, (2.0, 1.1, 0.4, 0.2), strict=True))
    one, two, alone, together = take_turns(commands, turns, folder).values()
    print(f"onramp with {runs} seeds, 1 job: {one:.1f} s")
    print(f"2 jobs: {two:.1f} s, {one / two:.2f} times as fast")
    print(f"two plain SUMOs at once: {alone / together:.2f} times as fast")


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
