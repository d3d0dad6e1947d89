"""The theory beside a study."""

import numpy as np
import pytest

from sumo_rhc.experiments.study.expectation import expect
from sumo_rhc.experiments.study.plan import plan_study

FREE = 120 / 3.6  # m/s


def expected(scenario, controller, settings=None):
    design = {"controllers": [controller], "penetrations": [1], "seeds": 1}
    return expect(plan_study(scenario, design, settings or {}).jobs[0].setup)


def test_the_capacity_of_a_mix_follows_from_its_mean_spacing():
    speed = np.linspace(1, FREE - 1e-6, 20_000)
    human, equipped = 5 + (2 + 1.2 * speed) / np.sqrt(1 - (speed / FREE) ** 4), 5 + 1 + speed
    flows = {k / 10: speed / (k / 10 * equipped + (1 - k / 10) * human) for k in range(11)}
    found = expected("ring", "acc")
    assert found.capacities == pytest.approx({k: v.max() for k, v in flows.items()}, rel=1e-3)
    assert found.critical_share is None and "kink" in found.remark


def test_a_road_of_the_users_has_a_capacity_only_with_every_car_equipped(shared_study):
    assert expected(shared_study, "acc").capacities == pytest.approx({1: 3050 / 3600}, rel=1e-3)


def test_a_motorway_is_judged_like_a_ring_at_36_kmh_with_the_motorways_own_step():
    road = expected("onramp", "cacc-stable")
    own = {"ring.speed": "36km/h", "simulation.step_length": 0.2, "simulation.ballistic": True}
    assert 0 < road.critical_share == expected("ring", "cacc-stable", own).critical_share < 1
    assert road.remark == "At 36 km/h small waves fade from this share on."


def test_an_unstable_law_has_no_critical_share():
    found = expected("platoon", "linear-acc", {"platoon.speed": 15})
    assert found.critical_share is None and "At 54 km/h small waves grow" in found.remark


def test_a_case_that_cannot_run_does_not_stop_the_report_of_the_others():
    found = expected("ring", "cacc-stable", {"output.record_interval": 0.15})
    assert "multiple of the step" in found.remark


def test_gaps_only_has_a_capacity_only_where_the_drivers_are_known(shared_study):
    speed = np.linspace(1, FREE - 1e-6, 20_000)
    flows = speed / (5 + (1 + speed) / np.sqrt(1 - (speed / FREE) ** 4))
    assert expected("onramp", "gaps-only").capacities[1] == pytest.approx(flows.max(), rel=1e-3)
    assert expected(shared_study, "gaps-only").capacities == {}
