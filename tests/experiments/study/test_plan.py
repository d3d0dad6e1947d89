"""Which runs a study has."""

import pytest

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.plan import anchored, plan_study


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


@pytest.mark.parametrize(
    ("design", "stored", "seeds"),
    [
        ({"seeds": 3}, (), (1, 1001, 2001)),
        ({"seeds": 3}, (1, 2), (1, 2, 1002)),
        ({"seeds": 3}, (5, 6), (1, 1001, 2001)),
        ({"seed_values": [1, 700]}, (1, 2), (1, 700)),
    ],
)
def test_a_study_goes_on_with_its_stored_seeds_unless_others_are_asked_for(design, stored, seeds):
    plan = plan_study("ring", design | {"penetrations": [0]}, {})
    assert plan.continuing(stored).seeds == seeds


def test_only_a_varied_file_is_taken_from_the_folder(tmp_path):
    assert anchored("fleet.groups.a.controller", "a.py:f", tmp_path) == f"{tmp_path}/a.py:f"
    assert anchored("fleet.groups.a.controller", "acc", tmp_path) == "acc"
    assert anchored("fleet.groups.a.share", 0.3, tmp_path) == 0.3


def test_the_seeds_keep_clear_of_as_many_streams_as_the_scenario_asks_for():
    vary = {"simulation.sumo_options": ["--thread-rngs 9", "--thread-rngs 1500"]}
    assert plan_study("ring", {"seeds": 2, "vary": vary}, {}).seeds == (1, 2001)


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
    ("design", "overrides", "message"),
    [
        ({"controllers": "acc,cac"}, {}, "Did you mean 'cacc'"),
        ({"controllers": [len]}, {}, "file.py:name"),
        ({"penetrations": "0,30"}, {}, r"study\.penetrations has '?30"),
        ({"seed_values": [3, 3]}, {}, "seed twice"),
        ({"seed_values": [3]}, {"simulation.seed": 4}, "no effect beside"),
        ({"seeds": 2}, {"simulation.seed": 2**31 - 9}, "SUMO's limit"),
        ({"seeds": 0}, {}, r"study\.seeds has 0"),
        ({"controllers": "acc"}, {"controller.name": "cacc"}, "no effect beside a list"),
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
