"""What `--fleet FILE` takes from its file."""

from pathlib import Path

import pytest

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.scenario.settings_file import FLEET_TABLES, load_settings, partial_settings

FLEET = """
[fleet]
penetration = "40%"
max_platoon_size = 2
types = ["car"]
min_speed_limit = 20
[controller]
name = "ploeg-cacc"
td = 0.7
[hardware]
v2v_loss = 0.5
[safety]
handover = false
"""


@pytest.fixture
def file(tmp_path):
    def write(text=FLEET, name="fleet.toml"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return write


@pytest.mark.parametrize("attached", [False, True])
def test_the_file_applies_unless_it_is_overruled(file, attached):
    given = {"fleet.groups": file(FLEET + '[[fleet.groups]]\nname = "g"'), "controller.td": 0.9}
    chosen = partial_settings(given, FLEET_TABLES) if attached else load_settings("onramp", given)
    fleet = chosen.fleet
    assert (fleet.penetration, fleet.max_platoon_size, fleet.types) == (0.4, 2, ("car",))
    assert (fleet.min_speed_limit, fleet.groups[0].name) == (20, "g")
    assert (chosen.controller.name, chosen.controller.parameters) == ("ploeg-cacc", {"td": 0.9})
    assert (chosen.hardware.v2v_loss, chosen.safety.handover) == (0.5, False)


def test_it_overrules_the_scenarios_file_but_not_one_that_names_it(file):
    scenario = 'scenario = "ring"\nhardware = { v2v_loss = 0.1, lag = 0.2 }\n'
    hardware = load_settings(file(scenario, "s.toml"), {"fleet.groups": file()}).hardware
    assert (hardware.v2v_loss, hardware.lag) == (0.5, 0.2)
    chosen = load_settings(file(scenario + 'fleet.groups = "fleet.toml"', "s.toml"))
    assert (chosen.hardware.v2v_loss, chosen.fleet.penetration) == (0.1, 0.4)


def test_a_calibrations_replay_stays_out():
    stored = Path(__file__).parents[1] / "stored/0.2/calibration/fleet.toml"
    chosen = load_settings("onramp", {"fleet.groups": stored})
    assert (chosen.scenario, chosen.simulation.step_length) == ("onramp", None)
    assert [group.name for group in chosen.fleet.groups] == ["car-1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FLEET + "[simulation]\nend = 5", "simulation.end has no effect in a fleet's file"),
        ('scenario = "ring"\n' + FLEET + "[hardwear]\nlag = 1", "fleet.toml: Unknown key"),
        ("penetration = 0.4", "Unknown key 'penetration'.*fleet.penetration"),
        ("format_version = 2", "Is it the right file"),
        ('fleet.groups = "fleet.toml"', "names a further file"),
    ],
)
def test_nothing_is_dropped_in_silence(file, text, message):
    with pytest.raises(InputError, match=message):
        load_settings("onramp", {"fleet.groups": file(text)})


def cases(design, **given):
    setups = plan_study("ring", design, given).setups
    assert all(c.penetration == each.settings.fleet.penetration for c, each in setups.items())
    laws = {(c.controller, s.settings.controller.name) for c, s in setups.items() if c.penetration}
    return sorted({case.penetration for case in setups}), laws


def test_a_study_takes_the_files_rate_and_law_unless_it_has_its_own(file):
    fleet = {"groups": file(FLEET.replace('types = ["car"]', ""))}
    assert cases({}, fleet=fleet) == ([0, 0.4], {("ploeg-cacc",) * 2})
    own = {"penetrations": [0, 1], "controllers": ["cacc"]}
    assert cases(own, fleet=fleet) == ([0, 1], {("cacc",) * 2})


def test_a_study_of_several_files_names_each_ones_law(file):
    other = file('controller.name = "linear-acc"', "other.toml")
    files = [file('fleet.penetration = 0.4\ncontroller = { name = "cacc", td = 2 }'), other]
    design = {"vary": {"fleet.groups": files}}
    with pytest.raises(InputError, match="Give them with --penetration"):
        cases(design)
    design["penetrations"] = [0, 1]
    assert cases(design)[1] == {("cacc",) * 2, ("linear-acc",) * 2}
    assert cases(design | {"controllers": ["acc"]})[1] == {("acc",) * 2}
