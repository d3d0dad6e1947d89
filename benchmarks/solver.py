"""The solver against IPOPT, and what it adds to a run: python benchmarks/solver.py"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

import numpy as np

from sumo_rhc import State
from sumo_rhc.control.controller import Controller

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from control.costs.horizon.ipopt import optimiser

CARS = 300
SAME_STAGES = 0.1 * 1.25 ** np.arange(24) / 1.75  # s; as many as ours, over the same 48 s


def microseconds(work, solves: int) -> float:
    start = process_time()
    work()
    return 1e6 * (process_time() - start) / solves


def solving() -> None:
    random = np.random.default_rng(0)
    gaps, leaders = random.uniform(8, 34, CARS), random.uniform(5, 28, CARS)
    speeds = leaders + random.uniform(-4, 4, CARS)
    law, state = Controller.load("mpc"), State.of(gaps, leaders - speeds, speeds, 120 / 3.6)
    memory = law.new_memory(state)
    law.evaluate(state, memory)
    ipopt = optimiser(0.5, 0.1, two_sided=True, stages=SAME_STAGES)
    theirs = microseconds(lambda: list(map(ipopt, gaps, speeds, leaders)), CARS)
    cold = microseconds(lambda: [law(state) for _ in range(100)], 100 * CARS)
    warm = microseconds(lambda: [law.evaluate(state, memory) for _ in range(100)], 100 * CARS)
    print(f"a solve by IPOPT: {theirs:,.0f} µs")
    print(f"ours from a cold start: {cold:.1f} µs, {theirs / cold:,.0f} times as fast")
    print(f"ours from its last plan: {warm:.1f} µs, {theirs / warm:,.0f} times as fast")


def starting() -> None:
    with TemporaryDirectory() as scratch:
        for label, law in (("acc", "acc"), ("mpc, compiling", "mpc"), ("mpc, compiled", "mpc")):
            command = [sys.executable, "-m", "sumo_rhc", "run", "ring", f"--controller={law}"]
            command += ["--end=0.1", "--no-report", "--no-trajectories", "--set=ring.vehicles=1"]
            start, cache = perf_counter(), os.environ | {"SUMO_RHC_CACHE": f"{scratch}/cache"}
            subprocess.run(command, cwd=scratch, env=cache, check=True, capture_output=True)
            print(f"a run of one step, {label}: {perf_counter() - start:.1f} s")


if __name__ == "__main__":
    solving()
    starting()
