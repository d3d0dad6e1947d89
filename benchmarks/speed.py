"""Whole-process time on A10, against plain SUMO: python benchmarks/speed.py [ROUNDS]

The variants take turns, and each one's fastest round counts. Use an idle machine.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from sumo_rhc.scenario.sumo_tools import environment, program, sumo_home

HERE = Path(__file__).parent
LONG, SHORT = 600, 100  # s; the socket is too slow for the long stretch to be repeated
UNRECORDED = ("--no-trajectories",)


def variants(config: Path) -> dict[tuple[int, str], list[str]]:
    def sumo(end: int, *more: str) -> list[str]:
        return [program("sumo"), "-c", str(config), "--step-length=0.1", f"--end={end}", *more]

    def ours(end: int, *more: str) -> list[str]:
        command = [sys.executable, "-m", "sumo_rhc", "run", str(config), "--step-length=0.1"]
        return [*command, f"--end={end}", "--no-report", "--out=out", "--overwrite", *more]

    derived = f"--controller={HERE.parent / 'examples' / 'paper_cost.py'}:paper_acc"
    usual_loop = [sys.executable, str(HERE / "usual_loop.py"), str(SHORT), *sumo(SHORT)]
    return {
        (LONG, "plain SUMO"): sumo(LONG),
        (LONG, "SUMO's ACC model"): sumo(LONG, "--carfollow.model=ACC"),
        (LONG, "`acc`"): ours(LONG, *UNRECORDED),
        (LONG, "`cacc`"): ours(LONG, *UNRECORDED, "--controller=cacc"),
        (LONG, "`acc` at 10%"): ours(LONG, *UNRECORDED, "--penetration=10%"),
        (LONG, "`acc` derived from its cost"): ours(LONG, *UNRECORDED, derived),
        (LONG, "`acc`, recording"): ours(LONG),
        (SHORT, "plain SUMO"): sumo(SHORT),
        (SHORT, "usual socket loop"): usual_loop,
        (SHORT, "`acc`, socket"): ours(SHORT, *UNRECORDED, "--backend=traci"),
        (SHORT, "`acc`, socket, recording"): ours(SHORT, "--backend=traci"),
    }


def seconds(command: list[str], folder: Path) -> float:
    start = perf_counter()
    subprocess.run(command, cwd=folder, env=environment(), check=True, capture_output=True)
    return perf_counter() - start


def main(rounds: int) -> None:
    with TemporaryDirectory() as scratch:
        game = shutil.copytree(sumo_home() / "tools" / "game", Path(scratch, "game"))
        commands = variants(game / "A10KW.sumocfg")
        times = {key: [] for key in commands}
        for _ in range(rounds):
            for key, command in commands.items():
                times[key].append(seconds(command, Path(scratch)))
    print("| simulated | variant | fastest (s) | slowest (s) | against plain SUMO |")
    print("| --- | --- | --- | --- | --- |")
    for (end, name), taken in times.items():
        ratio = min(taken) / min(times[end, "plain SUMO"])
        print(f"| {end} s | {name} | {min(taken):.1f} | {max(taken):.1f} | {ratio:.2f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
