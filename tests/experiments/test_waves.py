"""`waves` on a run's folder."""

import json
import shutil
from pathlib import Path

import pytest

import sumo_rhc

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def ring(tmp_path):
    return shutil.copytree(STORED / "run", tmp_path / "ring")


def test_the_field_starts_after_the_warm_up(ring):
    summary = json.loads((ring / "summary.json").read_text())
    (ring / "summary.json").write_text(json.dumps(summary | {"begin": 2.0, "warmup": 6.0}))
    times = sumo_rhc.waves(ring).field()["time"].unique().sort()
    assert 8 <= times[0] < 8 + times[1] - times[0]


def test_part_of_a_ring_is_measured_as_a_road(ring):
    whole = sumo_rhc.waves(ring)
    part = sumo_rhc.waves(ring, from_edge=whole.corridor[0], to_edge=whole.corridor[1])
    assert "mode 1" in whole.measured.reason
    assert part.corridor == whole.corridor[:2] and "mode" not in (part.measured.reason or "")


def test_an_edited_network_is_refused_until_it_is_named(tmp_path):
    run = shutil.copytree(STORED / "0.2" / "run", tmp_path / "run")
    with pytest.raises(sumo_rhc.InputError, match="Name its new place with --net"):
        sumo_rhc.waves(run)
    net = shutil.copy(STORED / "0.2" / "road" / "n.net.xml", tmp_path)
    summary = json.loads((run / "summary.json").read_text())
    edited = summary | {"network": net, "network_sha256": "0" * 64}
    (run / "summary.json").write_text(json.dumps(edited))
    with pytest.raises(sumo_rhc.InputError, match="was edited since the run"):
        sumo_rhc.waves(run)
    assert list(sumo_rhc.waves(run, net=net).corridor) == summary["corridor"]


@pytest.mark.parametrize("name", ["probe", "calibration"])
def test_a_folder_without_trajectories_is_refused(name):
    with pytest.raises(sumo_rhc.InputError, match=r"has no trajectories\.parquet"):
        sumo_rhc.waves(STORED / "0.2" / name)


def test_a_damaged_record_is_named(ring):
    (ring / "trajectories.parquet").write_text("cut short")
    with pytest.raises(sumo_rhc.InputError, match=r"is damaged\. Run .*config\.toml again"):
        sumo_rhc.waves(ring)
