"""The fitted cars as fleet groups, in a file that also replays the record in SUMO."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl
import tomli_w

from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.control.state import Array
from sumo_rhc.experiments.calibration.result import FLEET, LEADER
from sumo_rhc.scenario.settings import FORMAT_VERSION

_HEAD = f"""\
# The cars that sumo-rhc calibrate fitted, each as a group with an equal share. Units are SI.
# To put them on a road, add --fleet {FLEET} to run, probe or study: that reads the groups alone.
# To replay the recorded platoon in SUMO: sumo-rhc run {FLEET}
"""


def save_fleet(cars: Sequence[Car], law_name: str, step: float, folder: Path) -> None:
    """`law_name` is as in the settings. A Python callable has no name that a file could hold."""
    replay = {
        "format_version": FORMAT_VERSION,
        "scenario": "platoon",
        "simulation": {"step_length": step},
        "platoon": {"leader": "recorded", "profile": LEADER, "vehicles": len(cars) + 1},
    }
    unnamed = law_name.startswith("<")
    parts = [_HEAD, tomli_w.dumps(replay | ({"controller": {"name": law_name}} if unnamed else {}))]
    for place, car in enumerate(cars, 1):
        group = {"name": car.group, **({} if unnamed else {"controller": law_name})}
        parts.append(
            f"[[fleet.groups]]\n{tomli_w.dumps(group | dict(car.controller.parameters))}"
            f"hardware = {{ lag = {car.lag}, delay = {car.delay} }}\n"
            f'vehicles = ["{place}"]  # its place in the replay\n'
        )
    (folder / FLEET).write_text("\n".join(parts), encoding="utf-8")


def save_leader(times: Array, speeds: Array, folder: Path) -> None:
    known = np.isfinite(speeds)
    table = pl.DataFrame({"time [s]": times[known], "speed [m/s]": speeds[known]})
    table.write_csv(folder / LEADER, float_precision=6)
