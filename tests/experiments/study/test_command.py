import csv
import json
import subprocess
import sys

import pytest


def command(folder, *arguments):
    code = "from sumo_rhc.cli.main import main; main()"
    arguments = [sys.executable, "-c", code, "study", *arguments]
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)


def test_the_command_varies_a_setting_and_prints_its_index(tmp_path):
    arguments = "ring --penetration 100% --seeds 1 --vary ring.speed=36km/h,20 --end 20 --json"
    done = command(tmp_path, *arguments.split(), "--set", "output.report=false")
    folder = tmp_path / "runs" / "study-ring"
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((folder / "study.json").read_text())
    assert "no baseline" in done.stderr
    with (folder / "runs.csv").open(newline="") as file:
        speeds = {row["ring.speed"]: float(row["mean_speed"]) for row in csv.DictReader(file)}
    assert {key: round(speed, 2) for key, speed in speeds.items()} == {"36km/h": 10, "20": 20}


def test_input_that_fails_every_run_is_bad_input(tmp_path):
    done = command(tmp_path, "ring", "--seeds", "1", "--set", "ring.mode=99", "--jobs", "1")
    assert done.returncode == 2
    assert done.stderr.startswith("Error: ring.mode is 99")


@pytest.mark.parametrize(
    "options", ["--end 10 --set simulation.end=20", "--vary ring.speed=10 --vary ring.speed=20"]
)
def test_neither_of_two_values_is_dropped_in_silence(tmp_path, options):
    done = command(tmp_path, "ring", *options.split())
    assert done.returncode == 2
    assert "twice" in done.stderr
