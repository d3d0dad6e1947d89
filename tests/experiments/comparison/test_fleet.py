"""Who was in a queue, and which of them have a closed form."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from queues import LIMIT, TRUCK, fleet, fleet_reader, idm, member, network
from sumo_rhc.control.controller import Controller
from sumo_rhc.experiments.comparison.fleet import MeanResponse, mean_of
from sumo_rhc.scenario.groups import load_fleet
from sumo_rhc.scenario.settings_file import load_settings

EQUIPPED = member(1.0, equipped=True)


def test_vehicles_count_by_their_time_in_the_queue_and_most_in_its_middle(tmp_path):
    # Between 200 and 600 m, the weights go as 3 : 4 : 3 at the quarters.
    rows = [
        (20, "b_0", 250, "car", True, "following", False),
        (20, "b_0", 150, "car", True, "handover", False),
        (30, "c_0", 50, "car", True, "following", True),
        (30, "b_0", 150, "car", True, "off", False),
        (30, "b_0", 250, "car", False, None, None),
        (30, "c_0", 50, "truck", False, None, None),
        (30, "b_0", 50, "truck", True, "following", True),  # at the border
        (30, "a_0", 50, "truck", True, "following", True),
        (90, "b_0", 250, "truck", True, "following", True),
    ]
    names = ["time", "lane", "position", "type", "equipped", "mode", "overridden"]
    limits = {"a": 5, "b": 20, "c": 25, "d": 5}
    roads = network({"a": 150, "b": 300, "c": 200, "d": 100}, limits=limits)
    table = pl.DataFrame(rows, names, orient="row")
    found = fleet_reader(tmp_path, roads, table).within((200, 600), (10, 50))
    shares = {each.key: each.share for each in found.members}
    assert shares == approx({("car", True): 0.5, ("car", False): 0.35, ("truck", False): 0.15})
    assert (found.equipped_share, found.override_share) == approx((0.5, 0.6))
    assert (found.speed_limit, found.law.v0) == (20, 20)
    truck = found.members[-1].driver.attributes
    assert (truck["carFollowModel"], truck["tau"], "probability" in truck) == ("IDM", "1.5", False)


def test_the_steady_spacing_is_the_mean_over_drivers_and_groups_of_equipped_cars():
    groups = [{"name": "a", "share": 0.25, "td": 2.0}, {"name": "b", "share": 0.75, "td": 1.2}]
    law = load_fleet(load_settings("motorway", {"fleet.groups": groups}))
    mixed = fleet(member(0.7, equipped=True), member(0.3, TRUCK), law=law)
    expected = 0.7 * (5 + 1 + 1.4 * 20) + 0.3 * (12 + idm(20, TRUCK)[0])
    assert mixed.spacings(np.array([20.0])) == approx(expected)
    assert mixed.nominal_headway == approx((0.7 * 6 + 0.3 * 14.5, 0.7 * 1.4 + 0.3 * 1.5))
    assert mixed.with_laws_time_gap(1.5).nominal_gap(EQUIPPED) == approx((1, 2.1))


@pytest.mark.parametrize("delta", [1, 4])
def test_idm_drivers_keep_their_own_exponent(delta):
    spacing = fleet(member(1.0, delta=str(delta))).spacings(np.array([20.0]))
    assert spacing == approx(5 + (2 + 1.2 * 20) / np.sqrt(1 - (20 / LIMIT) ** delta))


@pytest.mark.parametrize(
    ("step", "own", "substeps"),
    [(0.1, {}, 1), (0.6, {}, 2), (0.7, {}, 3), (None, {}, 4), (0.5, {"stepping": "0.1"}, 5)],
)
def test_an_idm_driver_takes_as_many_substeps_as_in_sumo(step, own, substeps):
    driver = member(1.0, **own)
    law = fleet(driver, settings={"simulation.step_length": step}).controller(driver).law
    assert (law.substeps, law.step) == (substeps, step or 1)


def test_a_mean_response_is_weighted_by_shares_that_need_not_add_up_to_one():
    mean = mean_of([MeanResponse(0.1, 6, lambda s: s), MeanResponse(0.3, 14, lambda s: 5 * s)])
    assert (mean.share, mean.spacing, mean.log_gain(2j)) == approx((0.4, 12, 8j))


def test_drivers_without_a_closed_form_are_left_out_only_while_they_are_under_5_percent():
    def kept(rare):
        members = (
            member(0.6, equipped=True, model="W99"),
            member(0.4 - rare),
            member(rare, model="W99"),
        )
        return [each.share for each in fleet(*members).without_rare_members().members]

    assert kept(0.04) == approx([0.625, 0.375])
    assert kept(0.06) == approx([0.6, 0.34, 0.06])


@pytest.mark.parametrize(
    ("who", "case", "reason"),
    [
        (member(1), {}, None),
        (member(1, model="Krauss"), {}, "Krauss model"),
        (member(1, actionStepLength="0.1"), {}, None),
        (member(1, actionStepLength="0.2"), {}, "actionStepLength"),
        (member(1), {"options": {"default.action-step-length": "0.2"}}, "actionStepLength"),
        (member(1, parameters={"has.driverstate.device": "true"}), {}, "driverstate"),
        (member(1), {"options": {"device.driverstate.probability": "1"}}, "driverstate"),
        (EQUIPPED, {"overridden": 0.24}, None),
        (EQUIPPED, {"overridden": 0.26}, "26% of their time"),
        (EQUIPPED, {"law": "acc"}, "kink"),
        (EQUIPPED, {"law": Controller.load("acc-two-sided", {"v0": 5})}, "no smooth equilibrium"),
        (EQUIPPED, {"settings": {"hardware.gap_noise": 0.1}}, "sensor noise"),
        (EQUIPPED, {"settings": {"hardware.relative_speed_noise": 0.1}}, "sensor noise"),
        (EQUIPPED, {"settings": {"hardware.v2v_loss": 0.1}}, None),  # it has no radio
        (EQUIPPED, {"law": "cacc-stable"}, None),
        (EQUIPPED, {"law": "cacc-stable", "settings": {"hardware.v2v_loss": 0.1}}, "messages"),
        (EQUIPPED, {"law": "cacc-stable", "settings": {"hardware.v2v_rate": 2}}, "messages"),
    ],
)
def test_whoever_has_no_closed_form_says_why(who, case, reason):
    found = fleet(who, **case).obstacle(who, 8.0)
    assert reason in found if reason else found is None
