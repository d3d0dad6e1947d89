"""A user's law reaches the simulation's process, however it is given."""

import sys
import threading

import numpy as np
import polars as pl
import pytest

import sumo_rhc
from scenario.tiny import BARE, write_scenario
from sumo_rhc import InputError
from sumo_rhc.processes import Process

MODERN = """from __future__ import annotations
from dataclasses import dataclass
from gains import GAIN

@dataclass(frozen=True)
class Spring:
    gain: float

    def __call__(self, state, td: float = 1.2):
        return self.gain * (state.gap - 2.0 - td * state.speed) + 0.5 * state.relative_speed

law = Spring(GAIN)
"""


GAIN = 0.0  # until a test sets it, as a script that sweeps over it would


def acc(state):
    return GAIN * (state.gap - 2.0 - 1.2 * state.speed) + 0.5 * state.relative_speed


@pytest.fixture(autouse=True)
def cold_starts(monkeypatch):
    monkeypatch.setattr("sumo_rhc.cosim.sumo.process.Process", Process)


@pytest.fixture
def forgotten_afterwards():
    yield
    for name in ("modern_law", "gains"):
        sys.modules.pop(name, None)


@pytest.mark.usefixtures("forgotten_afterwards")
def test_a_file_a_module_and_a_callable_drive_alike(tmp_path, monkeypatch):
    config = write_scenario(tmp_path / "in")
    monkeypatch.setitem(globals(), "GAIN", 0.1)
    (tmp_path / "gains.py").write_text("GAIN = 0.1")
    (tmp_path / "modern_law.py").write_text(MODERN)

    def run(law, out):
        settings = BARE | {"controller.td": 1.2}
        return sumo_rhc.run(config, controller=law, settings=settings, out=tmp_path / out)

    from_file, from_callable = run(f"{tmp_path}/modern_law.py:law", "a"), run(acc, "b")
    monkeypatch.syspath_prepend(tmp_path)
    assert from_file.traffic == from_callable.traffic == run("modern_law:law", "c").traffic
    assert from_file.traffic.arrived == 10
    assert from_callable.controller == "<acc>"
    with pytest.raises(InputError, match="was a Python callable"):
        sumo_rhc.run(tmp_path / "b/config.toml", out=tmp_path / "d")
    again = sumo_rhc.run(tmp_path / "b/config.toml", controller=acc, out=tmp_path / "d")
    assert again.traffic == from_callable.traffic


def test_a_law_from_a_cost_runs(tmp_path, request):
    law = f"{request.config.rootpath}/examples/fuel_cost.py:eco_acc"
    config = write_scenario(tmp_path / "in")
    result = sumo_rhc.run(config, controller=law, settings=BARE, out=tmp_path / "out")
    assert result.vehicles.arrived == result.vehicles.equipped == 10
    assert result.safety.law_share > 0


def test_a_law_that_fails_on_the_way_leaves_the_results_until_then(tmp_path):
    def fails_far_behind(state):
        return np.where((state.gap > 50) & (state.gap < 100), np.nan, 0.0)

    with pytest.raises(InputError, match=r"returned NaN at gap .* results until then"):
        sumo_rhc.run(write_scenario(tmp_path / "in"), controller=fails_far_behind, out=tmp_path)
    assert '"status": "failed"' in (tmp_path / "summary.json").read_text()
    assert set(pl.read_parquet(tmp_path / "trajectories.parquet")["vehicle"]) == {"f.0"}


def test_a_law_that_cannot_travel_is_refused(tmp_path):
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent") as refusal:
        config = write_scenario(tmp_path / "in")
        sumo_rhc.run(config, controller=lambda _: float(lock.locked()), out=tmp_path / "out")
    assert "until then" not in str(refusal.value)
    assert not (tmp_path / "out").exists()
