"""Congestion on a road: the prediction that fits, or the reason that none does."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.experiments.comparison.fleet import FleetMember, QueueFleet
from sumo_rhc.experiments.comparison.road import compare_stretch
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.congestion import congested_stretches
from sumo_rhc.scenario.driver_types import DriverType
from sumo_rhc.scenario.settings_file import load_settings

CAR = VehicleKind("car", True, 90, 5.0, 1.0, 1.5, 1.2, 2.0, 33.3)


def fleet(law="acc-two-sided", equipped=1.0, overridden=0.0, kind=CAR, **attributes):
    driver = DriverType({"carFollowModel": "IDM", **attributes})
    shares = {True: equipped, False: 1 - equipped}
    members = tuple(FleetMember(kind, driver, on, share) for on, share in shares.items() if share)
    return QueueFleet(load_settings("onramp"), Controller.load(law), members, 33.3, overridden, {})


def stretch(amplitude=1.0):
    """A queue at 8 m/s whose waves, of 100 s, run upstream at 5.5 m/s."""
    times, positions = np.arange(0, 900, 5.0), np.arange(0, 1500, 25.0)
    speed = 8 + amplitude * np.sin(2 * np.pi * (times[:, None] + positions / 5.5) / 100)
    ones = np.ones(speed.shape)
    shares = {"equipped_share": ones, "override_share": 0.3 * ones}
    return congested_stretches(Field(times, positions, speed, ones / 14, speed / 14, **shares))[0]


def test_developed_jams_get_the_kinematic_speed_which_does_not_test_the_law():
    result = compare_stretch(stretch(amplitude=7.0), fleet())
    assert result.method == "kinematic speed"
    assert result.predicted.phase_velocity * 3.6 == approx(-21.6, abs=0.02)
    assert "does not test how the law responds" in result.explanation
    assert "30% of their time" in result.explanation


def test_the_kinematic_speed_is_that_of_the_vehicles_in_the_jam():
    trucks = fleet(kind=replace(CAR, length=12.0))
    predicted = compare_stretch(stretch(amplitude=7.0), trucks).predicted
    assert predicted.phase_velocity == approx(-(12 + 1) / 1.0, abs=0.01)


@pytest.mark.parametrize("delta", [1, 4])
def test_idm_drivers_keep_their_own_exponent(delta):
    spacing = fleet(equipped=0.0, delta=str(delta)).spacings(np.array([20.0]))
    assert spacing == approx(5 + (2 + 1.2 * 20) / np.sqrt(1 - (20 / 33.3) ** delta))


def test_small_oscillations_get_linear_theory():
    result = compare_stretch(stretch(), fleet())
    assert (result.method, result.verdict) == ("linear theory", "agrees")
    assert result.measured.phase_velocity == approx(-5.5, rel=0.02)


def test_a_wave_of_another_speed_differs():
    assert compare_stretch(stretch(), fleet(kind=replace(CAR, length=8.0))).verdict == "differs"


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"equipped": 0.5, "carFollowModel": "Krauss"}, "Krauss model has no closed form"),
        ({"overridden": 0.4}, "40% of their time"),
        ({"law": "acc"}, "kink"),
    ],
)
def test_no_prediction_comes_with_its_reason_and_points_to_the_probe(case, reason):
    result = compare_stretch(stretch(), fleet(**case))
    assert (result.verdict, result.predicted.phase_velocity) == ("no theory", None)
    assert reason in result.explanation
    assert "sumo-rhc probe" in result.explanation


def test_the_queue_at_the_onramp_is_compared_and_measured_alike_after_a_move(tmp_path):
    run = sumo_rhc.run("onramp", controller="acc-two-sided", out=tmp_path / "run")
    waves = run.waves
    assert waves.stretches
    assert "Congested stretches" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    moved = shutil.move(tmp_path / "run", tmp_path / "moved")
    assert sumo_rhc.waves(moved).measured.phase_velocity == approx(waves.measured.phase_velocity)


def test_a_handed_over_driver_does_not_creep_into_the_car_ahead(tmp_path):
    # In this queue, cars stand closer than s0 when a lane change needs them.
    settings = {"output.report": False, "output.trajectories": False}
    run = sumo_rhc.run(
        "onramp", controller="cacc", seed=4, end=760, settings=settings, out=tmp_path
    )
    assert run.safety.handover_share > 0
    assert run.safety.collisions == 0
