"""Which runs a study has, and what makes one of them a different run."""

import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.errors import InputError
from sumo_rhc.experiments import versions
from sumo_rhc.experiments.study.design import spaced_seeds
from sumo_rhc.experiments.study.expectation import expect
from sumo_rhc.experiments.study.plan import plan_study


def names(scenario, overrides=None, **design):
    """The names of the baseline's runs, and of the others."""
    jobs = plan_study(scenario, design, overrides or {}).jobs
    return tuple(
        {j.name for j in jobs if bool(j.case.penetration) == kind} for kind in (False, True)
    )


def test_the_baseline_runs_once_a_seed_for_each_kind_of_traffic():
    vary = {"controller.td": [1, 1.5], "ring.vehicles": "10,20,30"}
    baseline, others = names(
        "ring", controllers="acc,cacc", penetrations="0,30%,1", seeds=4, vary=vary
    )
    assert len(baseline) == 3 * 4
    assert len(others) == 2 * 2 * 2 * 3 * 4


def test_every_case_has_the_same_seeds_and_its_own_settings():
    design = {"penetrations": [0, 0.5], "seeds": 2, "vary": {"ring.speed": ["36km/h"]}}
    jobs = plan_study("ring", design, {"simulation.seed": 7, "controller.name": "cacc"}).jobs
    found = [(j.settings.fleet.penetration, j.settings.simulation.seed) for j in jobs]
    assert found == [(0, 7), (0, 1007), (0.5, 7), (0.5, 1007)]
    assert jobs[-1].settings.controller.name == "cacc"
    assert jobs[0].settings.ring.speed == pytest.approx(10)


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=5, unique=True), st.integers(1, 5000))
def test_a_further_seed_shares_no_random_stream_with_any_other(first, streams):
    seeds = spaced_seeds(first, len(first) + 3, streams)
    assert list(seeds[: len(first)]) == first
    for new in seeds[len(first) :]:
        assert all(abs(new - other) >= streams for other in seeds if other != new)


def test_the_seeds_keep_clear_of_as_many_streams_as_the_scenario_asks_for():
    options = {"simulation.sumo_options": "--thread-rngs 1500"}
    assert plan_study("ring", {"seeds": 2}, options).seeds == (1, 2001)


def test_fleets_of_groups_share_a_baseline_and_bring_their_laws_files(own_study):
    home = own_study.parent
    for name, law in (("a", "law.py:helly"), ("b", "ploeg-cacc")):
        (home / f"{name}.toml").write_text(f'[[fleet.groups]]\nname = "g"\ncontroller = "{law}"')
    own_study.write_text('scenario = "ring"\n[study]\nvary.fleet.groups = ["a.toml", "b.toml"]')
    plan = plan_study(own_study, {"penetrations": [0, 1]}, {})
    assert {str(case): setup.inputs.files for case, setup in plan.setups.items()} == {
        "baseline": (),
        "mixed, fleet.groups=a.toml at 100%": (home / "gains.py", home / "law.py"),
        "mixed, fleet.groups=b.toml at 100%": (),
    }


def test_arguments_go_before_the_file_whose_dotted_keys_need_no_quotes(own_study):
    own_study.write_text(own_study.read_text() + "vary.controller.gain = [0.4, 0.6]\n")
    jobs = plan_study(own_study, {"seeds": 1, "penetrations": None}, {}).jobs
    assert [job.settings.controller.parameters for job in jobs] == [
        {},
        {"gain": 0.4},
        {"gain": 0.6},
    ]


@pytest.mark.parametrize("in_the_file", [True, False])
@pytest.mark.parametrize(
    ("key", "value"), [("platoon.profile", "a.xml"), ("simulation.sumo_options", "-a a.xml")]
)
def test_a_varied_path_starts_where_it_is_written(tmp_path, monkeypatch, key, value, in_the_file):
    home = tmp_path / "home"
    home.mkdir()
    for folder in (home, tmp_path):
        (folder / "a.xml").write_text("<additional/>")
    (home / "s.toml").write_text(f'scenario = "platoon"\n[study]\nvary.{key} = ["{value}"]')
    monkeypatch.chdir(tmp_path)
    design = {"penetrations": [0], "vary": None if in_the_file else {key: [value]}}
    job = plan_study("home/s.toml", design, {}).jobs[0]
    assert job.setup.inputs.files == ((home if in_the_file else tmp_path) / "a.xml",)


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


def test_a_law_brings_the_files_that_it_imports_from_folders_beside_it(tmp_path):
    files = {
        "law.py": "from parts.gains import GAIN\ndef law(state): return GAIN * state.gap",
        "parts/gains.py": "import numpy\nfrom .inner import deep\nGAIN = deep.GAIN",
        "parts/inner/__init__.py": "",
        "parts/inner/deep.py": "GAIN = 0.1",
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
    assert not inputs.changed
    (tmp_path / "edited_law.py").write_text("def law(state): return 2 * state.gap")
    assert inputs.changed == tmp_path / "edited_law.py"


def test_a_law_in_the_calling_script_is_refused(monkeypatch):
    monkeypatch.setattr("__main__.law", lambda state: state.gap, raising=False)
    with pytest.raises(InputError, match="file of its own"):
        names("ring", controllers="__main__:law")


def test_settings_and_versions_renew_runs_but_more_seeds_do_not(shared_study, monkeypatch):
    baseline, others = names(shared_study)
    assert names(shared_study, seeds=3)[1] > others
    assert names(shared_study, {"simulation.end": 50})[0].isdisjoint(baseline)
    monkeypatch.setattr(versions, "version", lambda _: "99")
    assert names(shared_study)[0].isdisjoint(baseline)


@pytest.mark.parametrize(
    ("design", "overrides", "message"),
    [
        ({"controllers": "acc,cac"}, {}, "Did you mean 'cacc'"),
        ({"controllers": [len]}, {}, "file.py:name"),
        ({"penetrations": "0,30"}, {}, r"study\.penetrations has '?30"),
        ({"seed_values": [3, 3]}, {}, "seed twice"),
        ({"seed_values": [3]}, {"simulation.seed": 4}, "no effect beside"),
        ({"seeds": 2}, {"simulation.seed": 2**31 - 9}, "SUMO's limit"),
        ({"seeds": 0}, {}, r"study\.seeds has 0"),
        ({"seeds": 10**9}, {}, "limit of 100,000"),
        ({"vary": {"ring.sped": [1]}}, {}, "Did you mean 'ring.speed'"),
        ({"vary": {"controller.td": [1, -1]}}, {}, r"controller\.td is -1"),
        ({"vary": {"controller.td": []}}, {}, r"study\.vary"),
        ({"vary": {"ring.speed": [10, "36km/h"]}}, {}, "are the same"),
        ({"vary": {"simulation.seed": [1, 2]}}, {}, "Use --seeds"),
        ({"vary": {"ring.speed": [1, 2]}}, {"ring.speed": 3}, "both set and varied"),
        ({"vary": {"Ring.Speed": [1, 2]}}, {"ring": {"speed": 3}}, "both set and varied"),
        ({}, {"fleet.penetration": 0.5}, "Use --penetration"),
        ({}, {"Fleet": {"penetration": 0.5}}, "Use --penetration"),
    ],
)
def test_bad_designs_are_refused_before_anything_runs(design, overrides, message):
    with pytest.raises(InputError, match=message):
        plan_study("ring", design, overrides)


def test_a_misspelt_key_names_the_file(own_study):
    own_study.write_text(own_study.read_text().replace("seeds", "seed"))
    with pytest.raises(InputError, match=r"study\.toml.*Did you mean 'seeds'"):
        plan_study(own_study, {}, {})


def test_a_case_that_cannot_run_does_not_stop_the_report_of_the_others():
    plan = plan_study("ring", {"controllers": "cacc-stable"}, {"output.record_interval": 0.15})
    assert "multiple of the step" in expect(plan.jobs[-1].setup).remark
