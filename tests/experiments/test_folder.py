import json
import math
from dataclasses import dataclass

import pytest

from scenario.tiny import fingerprint
from sumo_rhc import InputError
from sumo_rhc.experiments.folder import as_json, read_summary, results_folder, save_summary


@dataclass
class Result:
    value: float


def store(out, value, overwrite=False, then=None, inputs=()):
    with results_folder(out, "test", overwrite, inputs) as folder:
        (folder / "sumo").mkdir()
        (folder / "sumo" / f"{value}.xml").touch()
        save_summary(Result(value), folder)
        if then:
            raise then
    return folder


def test_results_are_replaced_only_when_asked_and_other_files_stay(tmp_path):
    store(tmp_path, 1)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="add --overwrite"):
        store(tmp_path, 2)
    store(tmp_path, 3, overwrite=True)
    assert read_summary(tmp_path)["value"] == 3
    assert [path.name for path in (tmp_path / "sumo").iterdir()] == ["3.xml"]
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("earlier_results", [False, True])
@pytest.mark.parametrize("name", ["figures/mine.png", "sumo/mine.csv", "config.toml"])
def test_the_users_files_under_our_names_are_never_deleted(tmp_path, name, earlier_results):
    if earlier_results:
        store(tmp_path, 1)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    before = fingerprint(tmp_path)
    with pytest.raises(InputError, match="not ours"):
        store(tmp_path, 2, overwrite=True)
    assert fingerprint(tmp_path) == before


def test_an_input_is_never_overwritten(tmp_path):
    store(tmp_path, 1)
    with pytest.raises(InputError, match="would be overwritten"):
        store(tmp_path, 2, overwrite=True, inputs=[tmp_path / "sumo/1.xml"])


def test_late_bad_input_keeps_the_earlier_results_or_else_the_new_ones(tmp_path):
    with pytest.raises(InputError, match=r"Bad\. The results until then are in"):
        store(tmp_path, 1, then=InputError("Bad."))
    before = fingerprint(tmp_path)
    with pytest.raises(InputError, match=r"Bad\.$"):
        store(tmp_path, 2, overwrite=True, then=InputError("Bad."))
    assert fingerprint(tmp_path) == before
    assert read_summary(tmp_path)["value"] == 1


def test_results_set_aside_by_a_killed_run_come_back(tmp_path):
    store(tmp_path / ".overwritten", 1)
    (tmp_path / "sumo").mkdir()
    with pytest.raises(InputError, match="killed run"):
        store(tmp_path, 2)
    with pytest.raises(InputError, match="Bad"):
        store(tmp_path, 2, overwrite=True, then=InputError("Bad."))
    assert read_summary(tmp_path)["value"] == 1


@pytest.mark.parametrize("out", [None, "a/b/c"])
def test_work_that_stores_nothing_leaves_no_folder(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt), results_folder(out, "test", False) as folder:
        (folder / "config.toml").touch()
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_two_runs_at_once_never_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with results_folder(None, "test", False) as first:
        assert store(None, 1) != first
        with pytest.raises(InputError, match="Another run is writing"):
            store(first, 1, overwrite=True)


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_is_no_folder(tmp_path, out):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="Cannot write to"):
        store(tmp_path / out, 1)


def test_json_has_null_for_what_is_not_finite():
    assert json.loads(as_json(Result(math.nan))) == {"format_version": 1, "value": None}


@pytest.mark.parametrize("text", ["", "3", "{}"])
def test_a_summary_that_is_not_ours_is_not_read(tmp_path, text):
    (tmp_path / "summary.json").write_text(text)
    with pytest.raises(InputError, match=r"no readable summary\.json"):
        read_summary(tmp_path)


def test_a_file_managers_hidden_files_do_not_stand_in_the_way(tmp_path):
    store(tmp_path, 1)
    (tmp_path / "sumo" / ".DS_Store").touch()
    assert read_summary(store(tmp_path, 2, overwrite=True))["value"] == 2
