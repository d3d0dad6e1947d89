"""What makes one run of a study a different run."""

import os
import sys
from pathlib import Path

import pytest

import sumo_rhc
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.plan import plan_study


def names(scenario, overrides=None, **design):
    """The names of the baseline's runs, and of the others."""
    jobs = plan_study(scenario, design, overrides or {}).jobs
    return tuple(
        {j.name for j in jobs if bool(j.case.penetration) == kind} for kind in (False, True)
    )


@pytest.mark.parametrize(
    ("file", "baseline_too"),
    [
        ("law.py", False),
        ("gains.py", False),
        ("demand.rou.xml", True),
        ("road/net.net.xml", True),
        ("road/road.sumocfg", True),
        ("road/loops.add.xml", True),
        ("road/PHEMlight/PC_G_EU4_FC.csv", True),
    ],
)
def test_a_changed_file_renews_the_runs_that_read_it(own_study, file, baseline_too):
    before = names(own_study)
    path = own_study.parent / file
    path.write_bytes(path.read_bytes() + b"\n")
    after = names(own_study)
    assert after[1].isdisjoint(before[1])
    assert after[0].isdisjoint(before[0]) if baseline_too else after[0] == before[0]


def test_a_file_included_in_a_bundled_scenario_renews_its_runs(tmp_path):
    (tmp_path / "a.add.xml").write_text('<additional><include href="b.xml"/></additional>')
    options = {"simulation.sumo_options": ["-a", str(tmp_path / "a.add.xml")]}
    (tmp_path / "b.xml").write_text("<additional/>")
    before, _ = names("onramp", options, penetrations=[0])
    (tmp_path / "b.xml").write_text('<additional><vType id="more"/></additional>')
    assert names("onramp", options, penetrations=[0])[0].isdisjoint(before)


def test_a_law_brings_the_files_that_it_imports_or_names_in_folders_beside_it(tmp_path):
    files = {
        "law.py": "from parts.gains import GAIN\ndef law(state): return GAIN * state.gap",
        "parts/gains.py": "import numpy\nfrom .inner import deep\nGAIN = deep.GAIN",
        "parts/inner/__init__.py": "",
        "parts/inner/deep.py": "from ..beside import GAIN",
        "parts/beside.py": "GAIN, FOLDER, FILE = 0.1, 'inner', 'gains.csv'",
        "parts/inner/gains.csv": "",
        "parts/unused.py": "",
    }
    (tmp_path / "parts" / "inner").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    job = plan_study("ring", {"controllers": [f"{tmp_path}/law.py:law"]}, {}).jobs[-1]
    assert set(job.setup.inputs.files) == {tmp_path / name for name in list(files)[:-1]}


def test_a_module_that_changes_during_the_study_is_noticed(tmp_path, monkeypatch):
    (tmp_path / "edited_law.py").write_text("def law(state): return state.gap")
    monkeypatch.syspath_prepend(tmp_path)
    try:
        inputs = plan_study("ring", {"controllers": "edited_law:law"}, {}).jobs[-1].setup.inputs
    finally:
        sys.modules.pop("edited_law", None)
    file = tmp_path / "edited_law.py"
    os.utime(file, ns=(0, file.stat().st_mtime_ns))  # as if it had been read
    assert not inputs.changed
    file.write_text("def law(state): return 2 * state.gap")
    assert inputs.changed == file


def test_a_law_in_the_calling_script_is_refused(monkeypatch):
    monkeypatch.setattr("__main__.law", lambda state: state.gap, raising=False)
    with pytest.raises(InputError, match="file of its own"):
        names("ring", controllers="__main__:law")


def test_settings_and_versions_renew_runs_but_more_seeds_do_not(shared_study, monkeypatch):
    baseline, others = names(shared_study)
    assert names(shared_study, seeds=3)[1] > others
    assert names(shared_study, {"simulation.end": 50})[0].isdisjoint(baseline)
    monkeypatch.setattr("sumo_rhc.experiments.study.inputs.version", lambda _: "99")
    assert names(shared_study)[0].isdisjoint(baseline)


def test_a_run_depends_on_the_code_that_makes_its_figures_and_not_on_the_reports():
    inputs = plan_study("ring", {"penetrations": [0]}, {}).jobs[0].setup.inputs
    package = Path(sumo_rhc.__file__).parent
    counted = ("processes", "cosim/loop", "experiments/study/worker", "experiments/study/demand")
    ignored = ("cli/main", "report/study/page", "experiments/study/notes")
    assert all(package / f"{name}.py" in inputs.stamps for name in counted)
    assert not any(package / f"{name}.py" in inputs.stamps for name in ignored)
