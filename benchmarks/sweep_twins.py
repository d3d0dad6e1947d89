"""The sweep's generated traffic: equipped cars beside their twins in plain SUMO."""

import sys
from concurrent.futures import Executor
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

from sumo_rhc.measure.statistics import half_width

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cosim.roads import build
from cosim.twins import LAWS, Run, beside_its_twin, draw_traffic, drive

CASES = 120
BRAKINGS = "emergency brakings a run"


def one_case(seed: int) -> tuple[tuple[Run, Run], int, list[str]]:
    """The IDM's twin and its law, the trips of cars with other laws, and what went wrong."""
    traffic, law = draw_traffic(seed), LAWS[seed % len(LAWS)]
    with TemporaryDirectory() as name:
        place = build(traffic.road, Path(name)), Path(name)
        pair = beside_its_twin(draw_traffic(seed, ["IDM"]), *place)
        run = drive(traffic, *place, law)
        faults = [f"case {seed}: {collision}" for collision in pair[1].rammed]
        faults += [f"case {seed}, {law}: {collision}" for collision in run.rammed]
        if drive(traffic, *place, "gaps-only").trips != drive(traffic, *place).trips:
            faults.append(f"case {seed}: under gaps-only the trips differ from the twins'")
    for each in pair:
        each.figures[BRAKINGS] = sum(
            n for text, n in each.warnings.items() if "emergency br" in text
        )
    return pair, round(run.figures["cars that got in"]), faults


def compare_twins(pool: Executor) -> list[str]:
    """Prints a Markdown table, and returns what went wrong."""
    pairs, trips, faults = zip(*pool.map(one_case, range(CASES)), strict=True)
    print("| mean of a run | twin | equipped | difference |\n| --- | --- | --- | --- |")
    for figure in pairs[0][0].figures:
        twin, equipped = ([pair[at].figures[figure] for pair in pairs] for at in (0, 1))
        changes = [after - before for before, after in zip(twin, equipped, strict=True)]
        change = f"{fmean(changes):+.3f} ± {half_width(changes):.3f}"
        print(f"| {figure} | {fmean(twin):.3f} | {fmean(equipped):.3f} | {change} |")
    new = {text for twin, run in pairs for text in run.warnings.keys() - twin.warnings.keys()}
    print("\nWarnings that some twin's run lacks:", *sorted(new), sep="\n  ")
    print(f"{CASES} cases, and {sum(trips):,} trips under {', '.join(LAWS)}.\n")
    return [fault for found in faults for fault in found]
