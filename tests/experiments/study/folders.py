"""What the tests of whole studies look at."""

import csv
import shutil
import time
from contextlib import suppress

import psutil


def tables(folder):
    return [(folder / name).read_text() for name in ("runs.csv", "summary.csv")]


def rows(folder, table="runs.csv"):
    with (folder / table).open(newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def copy_without(result, folder, *missing):
    """A study's folder that lacks the runs of these rates and seeds."""
    names = [run.name for run in result.runs if (run.case.penetration, run.seed) in missing]
    return shutil.copytree(result.folder, folder / "out", ignore=shutil.ignore_patterns(*names))


def wait_until(condition):
    deadline = time.monotonic() + 120  # only so that a fault cannot hang the suite
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if process.status() == psutil.STATUS_ZOMBIE:
                break
            time.sleep(0.05)
        else:
            return False
    return True
