"""Congestion on a road: the prediction that fits, or the reason that none does."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.experiments.comparison.road import Population, compare_road
from sumo_rhc.measure.fields import Field
from sumo_rhc.scenario.settings_file import load_settings

CAR = VehicleKind("car", True, 90, 5.0, 1.0, 1.5, 1.2, 2.0, 33.3)
KINDS = [CAR, replace(CAR, equipped=False, count=10)]


def compare(law="acc-two-sided", amplitude=1.0, equipped=1.0, overridden=0.0, model="IDM"):
    """A queue at 8 m/s whose waves, of 100 s, run upstream at 5.5 m/s."""
    times, positions = np.arange(0, 900, 5.0), np.arange(0, 1500, 25.0)
    speed = 8 + amplitude * np.sin(2 * np.pi * (times[:, None] + positions / 5.5) / 100)
    ones = np.ones(speed.shape)
    shares = {"equipped_share": equipped * ones, "override_share": overridden * ones}
    field = Field(times, positions, speed, ones / 14, speed / 14, **shares)
    population = Population.of(KINDS, {"car": model}, "Krauss")
    return compare_road(load_settings("onramp"), Controller.load(law), population, field)


def test_developed_jams_get_the_kinematic_speed():
    result = compare(amplitude=7.0)
    assert result.method == "kinematic speed"
    assert result.predicted.phase_velocity * 3.6 == approx(-21.6, abs=0.01)


def test_small_oscillations_get_linear_theory():
    result = compare()
    assert (result.method, result.verdict) == ("linear theory", "agrees")
    assert result.measured.phase_velocity == approx(-5.5, rel=0.02)


def test_a_wave_of_another_speed_differs():
    assert compare("cacc-two-sided").verdict == "differs"


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ({"equipped": 0.5, "model": "Krauss"}, "50% of the vehicles here follow SUMO's Krauss"),
        ({"overridden": 0.4}, "40% of their time"),
        ({"law": "acc"}, "kink"),
    ],
)
def test_no_prediction_comes_with_its_reason(case, reason):
    result = compare(**case)
    assert (result.verdict, result.predicted.phase_velocity) == ("no theory", None)
    assert reason in result.explanation
    assert result.measured.phase_velocity == approx(-5.5, rel=0.02)


def test_the_queue_at_the_onramp_is_compared_and_measured_alike_after_a_move(tmp_path):
    run = sumo_rhc.run("onramp", controller="acc-two-sided", out=tmp_path / "run")
    waves = run.waves
    assert waves.measured.phase_velocity == approx(waves.predicted.phase_velocity, abs=3 / 3.6)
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
