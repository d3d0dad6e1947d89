"""Whole-process time on A10, against plain SUMO: python benchmarks/speed.py [ROUNDS]

A shared machine's speed drifts by more than the differences sought. So each variant shares one core
with plain SUMO at the same time, and their CPU times are compared, child processes included.
The socket variants need two cores, and are timed by the clock, one after the other. Linux only.
"""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from statistics import median
from tempfile import TemporaryDirectory, mkdtemp
from time import perf_counter

from sumo_rhc.scenario.sumo_tools import environment, program, sumo_home

HERE = Path(__file__).parent
LONG, SHORT = 600, 100  # s; the usual loop is too slow for the long stretch
UNRECORDED = "--no-trajectories"
DERIVED = f"--controller={HERE.parent / 'examples' / 'paper_cost.py'}:paper_acc"


def sumo(end: int, *more: str) -> list[str]:
    return [
        program("sumo"),
        "-c",
        "../game/A10KW.sumocfg",
        "--step-length=0.1",
        f"--end={end}",
        *more,
    ]


def ours(end: int, *more: str) -> list[str]:
    command = [sys.executable, "-m", "sumo_rhc", "run", "a10", "--step-length=0.1"]
    return [*command, f"--end={end}", "--no-report", *more]


IN_PROCESS = {
    "SUMO's own ACC model": sumo(LONG, "--carfollow.model=ACC"),
    "`acc`": ours(LONG, UNRECORDED),
    "`cacc`": ours(LONG, UNRECORDED, "--controller=cacc"),
    "`acc` at 10%": ours(LONG, UNRECORDED, "--penetration=10%"),
    "`acc` derived from its cost": ours(LONG, UNRECORDED, DERIVED),
    "`acc`, recording": ours(LONG),
}
OVER_SOCKET = {
    "the usual loop": [sys.executable, str(HERE / "usual_loop.py"), str(SHORT), *sumo(SHORT)],
    "`acc`": ours(SHORT, UNRECORDED, "--backend=traci"),
    "`acc`, recording": ours(SHORT, "--backend=traci"),
}


def start(command: list[str], scratch: Path) -> subprocess.Popen:
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=mkdtemp(dir=scratch), env=environment(), **quiet)


def cpu_seconds(process: subprocess.Popen) -> float:
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, process.args
    return usage.ru_utime + usage.ru_stime


def clock_seconds(command: list[str], scratch: Path) -> float:
    begin = perf_counter()
    assert start(command, scratch).wait() == 0, command
    return perf_counter() - begin


def in_process(scratch: Path, rounds: int) -> dict[str, list[float]]:
    cores = SimpleQueue()
    for core in os.sched_getaffinity(0):
        cores.put(core)

    def ratio(name: str) -> float:
        core = cores.get()
        os.sched_setaffinity(0, {core})  # this thread's, which its children inherit
        plain, variant = start(sumo(LONG), scratch), start(IN_PROCESS[name], scratch)
        result = 1 / cpu_seconds(plain) * cpu_seconds(variant)
        cores.put(core)
        return result

    with ThreadPoolExecutor(cores.qsize()) as pool:
        ratios = list(pool.map(ratio, [*IN_PROCESS] * rounds))
    return {name: ratios[index :: len(IN_PROCESS)] for index, name in enumerate(IN_PROCESS)}


def over_socket(scratch: Path, rounds: int) -> dict[str, list[float]]:
    ratios = {name: [] for name in OVER_SOCKET}
    for _ in range(rounds):
        plain = clock_seconds(sumo(SHORT), scratch)
        for name, command in OVER_SOCKET.items():
            ratios[name].append(clock_seconds(command, scratch) / plain)
    return ratios


def main(rounds: int) -> None:
    print("| variant | simulated | time against plain SUMO | range |\n| --- | --- | --- | --- |")
    with TemporaryDirectory() as scratch:
        shutil.copytree(sumo_home() / "tools" / "game", Path(scratch, "game"))
        for measure, prefix, end in ((in_process, "", LONG), (over_socket, "socket: ", SHORT)):
            for name, ratios in measure(Path(scratch), rounds).items():
                spread = f"{min(ratios):.2f}–{max(ratios):.2f}"
                print(f"| {prefix}{name} | {end} s | {median(ratios):.2f} | {spread} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
