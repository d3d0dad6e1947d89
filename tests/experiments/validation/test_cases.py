"""What the cases ask for."""

from sumo_rhc.experiments.validation.cases import CASES
from sumo_rhc.scenario.settings_file import load_settings


def test_no_case_may_both_agree_and_differ_and_only_an_unforced_queue_may_lack_its_wave():
    several = [case for case in CASES if len(case.allowed) != 1]
    beyond = {(case.name, verdict) for case in several for verdict in case.allowed[2:]}
    assert {case.allowed[:2] for case in several} == {("agrees", "inconclusive")}
    assert beyond == {("on-ramp", "no wave")}


def test_every_case_has_valid_settings_and_a_kick_is_tiny():
    for case in CASES:
        platoon = load_settings(case.scenario, dict(case.settings)).platoon
        assert platoon.leader != "kick" or platoon.amplitude <= 0.001
