"""Probes of one lane in SUMO."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import newton

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.experiments.run.running import run_scenario
from sumo_rhc.scenario.settings_file import load_settings

NO_REPORT = {"output.report": False}


def two_sided_wave(speed, period=60.0, step=0.5):
    """From the paper's gradients, for Euler's steps: the speed in m/s, and the growth in 1/m."""
    gap, omega = 1 + speed, 2 * np.pi / period
    closing = 0.8 * np.exp(1 / gap)

    def log_gain(s):
        change = np.expm1(s * step) / step
        pull = closing + 0.072 * np.exp(s * step) / change
        return np.log(pull / (change + pull + 0.072))

    s = newton(lambda s: s + speed / (gap + 5) * log_gain(s) - 1j * omega, 1j * omega)
    kappa = -log_gain(s) / (gap + 5)
    return -omega / kappa.imag, -kappa.real


def test_a_probe_needs_no_option_and_meets_the_papers_theory(road, tmp_path):
    scenario = road()
    before = {path: path.read_bytes() for path in scenario.parent.iterdir()}
    run = sumo_rhc.probe(scenario, controller="acc-two-sided", out=tmp_path)
    waves = run.waves
    velocity, growth = two_sided_wave(waves.probe.queue.speed)
    for wave in (waves.measured, waves.predicted):
        assert wave.phase_velocity == approx(velocity, abs=0.2 / 3.6)
        assert wave.spatial_growth == approx(growth, abs=3e-4)
    assert (waves.verdict, waves.method) == ("agrees", "linear theory")
    assert waves.probe.stretch_start < 300 < 450 < waves.probe.zone_start  # over three edges
    assert {path: path.read_bytes() for path in scenario.parent.iterdir()} == before
    assert {"forced-wave", "space-time", "stretch"} <= set(run.plots())
    assert "Probe of s.sumocfg" in Path(run.folder, "report.html").read_text(encoding="utf-8")
    assert sumo_rhc.load(tmp_path) == run
    stored = load_settings(tmp_path / "config.toml").probe
    assert (stored.edge, stored.speed) == (waves.probe.edge, waves.probe.speed)


def test_a_prediction_with_a_wrong_time_gap_differs(road, tmp_path):
    settings = load_settings(road(), {"probe": {}, "controller.name": "acc-two-sided"})
    wrong = Controller.load("acc-two-sided", {"td": 1.3})
    assert run_scenario(settings, tmp_path, assumed=wrong).waves.verdict == "differs"


def test_a_cooperative_law_has_its_own_branch(road, tmp_path):
    waves = sumo_rhc.probe(road(), controller="cacc-stable", settings=NO_REPORT, out=tmp_path).waves
    assert (waves.verdict, waves.method) == ("agrees", "linear theory")
    assert waves.measured.spatial_growth == approx(waves.predicted.spatial_growth, abs=3e-4)


def test_drivers_without_a_closed_form_are_identified(road, tmp_path):
    options = {"controller": "acc-two-sided", "penetration": 0.5, "settings": NO_REPORT}
    waves = sumo_rhc.probe(road(driver=""), **options, out=tmp_path).waves
    assert waves.method == "identified response"
    assert {each.driver for each in waves.probe.fleet} == {"Krauss", "acc-two-sided"}
    assert waves.measured.phase_velocity == approx(waves.predicted.phase_velocity, abs=2 / 3.6)


@pytest.mark.parametrize(
    ("setting", "reason"),
    [({"probe.amplitude": 0}, "does not swing"), ({"probe.speed": 20}, "No queue")],
)
def test_without_forcing_or_a_queue_nothing_agrees(road, tmp_path, setting, reason):
    run = sumo_rhc.probe(road(end=700), penetration=0, settings=NO_REPORT | setting, out=tmp_path)
    assert (run.waves.verdict, run.waves.measured.phase_velocity) == ("no wave", None)
    assert reason in run.waves.explanation


@pytest.mark.parametrize(
    ("shape", "options", "remedy"),
    [
        ({"flow": 100}, {}, "--scale"),
        ({"ends": (150, 300, 450), "lights": (150, 300)}, {}, "no plain road"),
        ({}, {"edge": "E1"}, "no edge 'E1'.*e1"),
        ({}, {"edge": "e1", "settings": {"probe.position": 900}}, "150 m long"),
    ],
)
def test_where_no_stretch_or_demand_will_do_it_says_what_to_change(
    road, tmp_path, shape, options, remedy
):
    with pytest.raises(sumo_rhc.InputError, match=remedy):
        sumo_rhc.probe(road(end=600, **shape), **options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
