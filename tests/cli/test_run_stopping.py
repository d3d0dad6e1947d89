"""However a run is stopped, its results so far are readable and marked, and nothing runs on."""

import json
import os
import resource
import signal
import subprocess
import time
from contextlib import suppress

import polars as pl
import psutil
import pytest

from scenario.tiny import BARE_FLAGS, COMMAND, ROUTES, command, write_scenario
from sumo_rhc.cosim.sumo.checkpoint import read_checkpoint

ENDLESS = ROUTES.replace('end="30"', 'end="1e7"')
# A law runs in the command's process too, so it can signal at the very moment that a file opens.
SIGNALLING_LAW = """import os, sys

def signal_once(event, arguments, sent=[]):
    if event == "open" and {name!r} in str(arguments[0]) and not sent:
        sent.append(True)
        os.killpg(0, {number})

sys.addaudithook(signal_once)

def law(state):
    return 0.5 * state.relative_speed + 0.1 * (state.gap - 2.0 - 1.2 * state.speed)
"""


def wait_until(condition):
    deadline = time.monotonic() + 120  # only so that a fault cannot hang the suite
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def in_foreground():
    """A shell's background jobs ignore Ctrl-C, and their children would inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.setsid()


@pytest.fixture
def start(tmp_path):
    """Starts an endless run, and gives it with its descendants once a car has arrived."""
    family = []

    def start(*flags):
        config = write_scenario(tmp_path / "in", routes=ENDLESS)
        words = [*COMMAND, "run", config, "--out", tmp_path / "out", "--json", "--no-report"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        family.append(psutil.Popen([*words, *flags], preexec_fn=in_foreground, **pipes))
        trips = tmp_path / "out/sumo/all-trips.xml"
        wait_until(lambda: trips.exists() and b"<tripinfo id" in trips.read_bytes())
        family.extend(family[0].children(recursive=True))
        return family

    yield start
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def stored(folder):
    return json.loads((folder / "out/summary.json").read_text())


@pytest.mark.parametrize(
    ("backend", "victim", "number", "status"),
    [
        ("libsumo", "group", signal.SIGINT, "interrupted"),
        ("traci", "group", signal.SIGTERM, "interrupted"),
        ("traci", "worker", signal.SIGKILL, "failed"),
        ("traci", "sumo", signal.SIGKILL, "failed"),
    ],
)
def test_stopped_while_simulating(tmp_path, start, backend, victim, number, status):
    run, *others = start("--backend", backend)
    if victim == "group":
        os.killpg(run.pid, number)
    else:
        if victim == "worker":  # it can leave no more than its last checkpoint
            wait_until(lambda: (read_checkpoint(tmp_path / "out/sumo")[0].time or 0) > 5)
        others[victim == "sumo"].send_signal(number)
    printed, messages = run.communicate()

    summary = stored(tmp_path)
    assert (run.returncode, summary["status"]) == (1, status)
    assert json.loads(printed) == summary
    assert summary["reason"] in messages and "Traceback" not in messages
    assert ("killed" in summary["reason"]) == (status == "failed")
    rows = pl.read_parquet(tmp_path / "out/trajectories.parquet")
    assert rows["time"].max() >= summary["end"] - 2 > 0
    assert summary["vehicles"]["departed"] > 0
    wait_until(lambda: all(map(has_ended, others)))


def test_a_killed_command_takes_sumo_with_it(tmp_path, start):
    run, *others = start("--backend", "traci")
    run.kill()
    run.communicate()
    wait_until(lambda: all(map(has_ended, others)))
    assert stored(tmp_path)["status"] == "interrupted"
    assert pl.read_parquet(tmp_path / "out/trajectories.parquet").height > 0


@pytest.mark.parametrize(
    ("opening", "number", "status"),
    [
        ("cars.rou.xml", signal.SIGINT, None),
        (".checkpoint", signal.SIGTERM, "interrupted"),
        ("all-trips.xml", signal.SIGINT, "interrupted"),
        ("report.html", signal.SIGTERM, "complete"),
    ],
    ids=["staging", "loading", "evaluating", "reporting"],
)
def test_stopped_around_the_simulation(tmp_path, opening, number, status):
    config = write_scenario(tmp_path / "in", routes=ENDLESS if opening == ".checkpoint" else ROUTES)
    (tmp_path / "law.py").write_text(SIGNALLING_LAW.format(name=opening, number=int(number)))
    flags = "--controller", "law.py:law", "--out", "out", "--json", "--no-trajectories"
    done = command("run", config, *flags, cwd=tmp_path, preexec_fn=in_foreground)

    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert json.loads(done.stdout)["status"] == (status or "interrupted")
    if status:
        assert stored(tmp_path)["status"] == status
        assert (tmp_path / "out/report.html").exists() == (status == "interrupted")
    else:
        assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", [{}, {"fcd-output": "fcd.xml"}], ids=["ours", "the user's"])
def test_an_output_that_cannot_grow_fails_the_run(tmp_path, options):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    end = 100 if options else 1000
    config = write_scenario(tmp_path / "in", options | {"end": end}, ENDLESS)
    done = command("run", config, *BARE_FLAGS, "--out", tmp_path / "out", preexec_fn=limit_files)

    assert done.returncode == 1
    assert "Traceback" not in done.stderr
    assert stored(tmp_path)["status"] == "failed"
    assert stored(tmp_path)["traffic"]["arrived"] > 0
