"""What earlier releases stored still opens, and what was written for them still runs."""

import json
import math
import runpy
import shutil
from dataclasses import asdict
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sumo_rhc

STORED = Path(__file__).parent / "stored"


def copy_of(name, tmp_path):
    folder = shutil.copytree(STORED / name, tmp_path / "moved")
    return folder, json.loads((folder / "summary.json").read_text())


def test_a_program_for_the_first_release_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # its command would keep SIGTERM
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(str(STORED / "script.py"))


def test_a_program_for_the_second_release_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(STORED / "0.2" / "script.py"))["summary"].equipped


def test_a_run_of_the_first_release_opens_whole_and_repeats(tmp_path):
    folder, then = copy_of("run", tmp_path)
    run = sumo_rhc.load(folder)
    assert isinstance(run, sumo_rhc.RunResult) and run.folder == str(folder)
    assert run.metrics().filter(group="all")["fuel"].item() == then["traffic"]["fuel"]
    assert run.waves.verdict == then["waves"]["verdict"]
    assert len(run.plots()) == 2 and len(run.field()) > 0
    assert "acc-two-sided in 100% of the cars" in run._repr_html_()
    assert sumo_rhc.waves(folder).measured.phase_velocity == run.waves.measured.phase_velocity

    rows = run.trajectories()
    again = sumo_rhc.run(folder / "config.toml", out=tmp_path / "again").trajectories()
    assert_frame_equal(again.select(rows.columns), rows)


def values_of(content, path=""):
    if not isinstance(content, dict | list | tuple):
        return {path: content}
    entries = content.items() if isinstance(content, dict) else enumerate(content)
    return {k: v for key, entry in entries for k, v in values_of(entry, f"{path}/{key}").items()}


@pytest.mark.parametrize(
    ("name", "kind", "shown"),
    [
        ("run", "RunResult", "production"),
        ("probe", "RunResult", "The forced wave"),
        ("calibration", "CalibrationResult", "Parameters of linear-acc"),
    ],
)
def test_a_result_of_the_second_release_opens_with_every_value(tmp_path, name, kind, shown):
    folder, then = copy_of(f"0.2/{name}", tmp_path)
    result = sumo_rhc.load(folder / "summary.json")
    moved = json.loads(json.dumps(then).replace(then["folder"], str(folder)))
    del moved["format_version"]
    assert values_of(asdict(result)).items() >= values_of(moved).items()
    assert type(result) is getattr(sumo_rhc, kind) and shown in result._repr_html_()
    assert result.plot().axes


def test_a_study_of_the_second_release_opens_with_its_tables():
    folder = STORED / "0.2" / "study"
    study = sumo_rhc.load(folder)
    for frame, name in ((study.table(), "summary.csv"), (study.run_table(), "runs.csv")):
        stored = pl.read_csv(folder / name, schema_overrides=frame.schema)
        assert_frame_equal(frame.select(stored.columns), stored, check_row_order=False)
    assert list(study.warnings) == json.loads((folder / "study.json").read_text())["warnings"]


def test_a_number_that_was_not_finite_reopens(tmp_path):
    folder, summary = copy_of("0.2/calibration", tmp_path)
    summary["vehicles"][0]["uncertainties"]["td"] = None
    (folder / "summary.json").write_text(json.dumps(summary))
    assert math.isnan(sumo_rhc.load(folder).vehicles[0].uncertainties["td"])


@pytest.mark.parametrize("damage", [{"seed": None}, {"end": "late"}, {"safety": []}, {"folder": 1}])
def test_a_damaged_summary_is_named(tmp_path, damage):
    folder, summary = copy_of("0.2/run", tmp_path)
    (folder / "summary.json").write_text(json.dumps(summary | damage))
    with pytest.raises(sumo_rhc.InputError, match=r"summary\.json is damaged"):
        sumo_rhc.load(folder)


def test_a_folder_without_results_is_named(tmp_path):
    with pytest.raises(sumo_rhc.InputError, match=r"has no summary\.json or study\.json"):
        sumo_rhc.load(tmp_path)
