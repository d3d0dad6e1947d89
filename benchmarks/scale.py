"""Time by the number of vehicles, and memory by a run's length: python benchmarks/scale.py"""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

MB = 2**20


def ring(vehicles: int, end: float, *more: str) -> tuple[float, int, float, float]:
    """Seconds, vehicle steps, and the peak MB of the simulating process and of all together."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "sumo_rhc", "run", "ring", "--controller=acc-two-sided"]
        command += [f"--set=ring.vehicles={vehicles}", f"--end={end}", f"--out={folder}", *more]
        start, worker, total = time.perf_counter(), 0, 0
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while run.poll() is None:
            with suppress(psutil.Error):
                children = sum(child.memory_info().rss for child in run.children(recursive=True))
                worker, total = max(worker, children), max(total, children + run.memory_info().rss)
            time.sleep(0.05)
        taken = time.perf_counter() - start
        summary = json.loads(Path(folder, "summary.json").read_text())
    assert summary["status"] == "complete", summary["reason"]
    return taken, summary["vehicle_steps"], worker / MB, total / MB


def microseconds(vehicles: int) -> float:
    """A vehicle and step, from the difference of two runs, so that starting does not count."""
    short, long = (
        ring(vehicles, steps / vehicles / 10, "--no-trajectories", "--no-report")
        for steps in (500_000, 4_500_000)
    )
    return 1e6 * (long[0] - short[0]) / (long[1] - short[1])


if __name__ == "__main__":
    few, many = microseconds(1000), microseconds(10_000)
    print(
        f"a vehicle and step: {few:.1f} µs with 1,000, {many:.1f} µs with 10,000 ({many / few:.2f})"
    )
    short, long = (ring(2000, end, "--record-interval=0.1") for end in (50, 500))
    print(f"simulating {short[1]:,} rows: {short[2]:.0f} MB")
    print(f"simulating {long[1]:,} rows: {long[2]:.0f} MB ({long[2] / short[2]:.2f})")
    print(f"the latter with evaluation and report, all processes: {long[3]:.0f} MB")
