"""The baselines against the values of their sources."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import bisect

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.decider import Decider
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.fleet.motion import drive
from sumo_rhc.theory.dispersion import transfer
from sumo_rhc.theory.dynamics import Dynamics

OMEGA = np.geomspace(0.01, 5, 600)  # rad/s
QUICK = {"output.report": False}


def test_linear_acc_has_its_peak_gain():
    gains = abs(transfer(Controller.load("linear-acc"), 15, OMEGA))
    assert (gains.max(), OMEGA[gains.argmax()]) == approx((1.590, 0.423), abs=0.003)


@pytest.mark.parametrize(
    ("fit", "stable"),
    [
        ((0.0782, 0.4445, 0.5162, 8.3365), False),
        ((0.0131, 0.2692, 1.6881, 7.5699), False),
        ((0.0002, 0.6835, 1.4634, 0.0593), True),
    ],
)
def test_published_fits_of_linear_acc_have_their_stability(fit, stable):
    law = Controller.load("linear-acc", dict(zip(("k1", "k2", "td", "s0"), fit, strict=True)))
    assert (abs(transfer(law, 15, OMEGA)).max() <= 1) == stable


@pytest.mark.parametrize(("latency", "least"), [(0.05, 0.385), (0.15, 0.672)])
def test_ploegs_least_stable_time_gap(latency, least):
    def excess(td):
        law = Controller.load("ploeg-cacc", {"td": td})
        return abs(transfer(law, 15, OMEGA, Dynamics(lag=0.1, latency=latency))).max() - 1 - 1e-9

    assert bisect(excess, 0.2, 1.5, xtol=0.001) == approx(least, abs=0.01)


def test_in_a_ploeg_platoon_only_cars_below_that_time_gap_amplify(tmp_path):
    groups = [
        {"name": "below", "td": 0.9 * 0.672, "share": 1},
        {"name": "above", "td": 1.1 * 0.672, "vehicles": ["3"]},
    ]
    chosen = QUICK | {
        "controller.name": "ploeg-cacc",
        "fleet.groups": groups,
        "hardware": {"lag": 0.1, "v2v_latency": 0.15},
        "platoon": {"vehicles": 4, "period": 13},
        "simulation": {"step_length": 0.025, "end": 39},
        "output.record_interval": 0.1,
    }
    rows = sumo_rhc.run("platoon", settings=chosen, out=tmp_path).trajectories()
    swings = rows.filter(pl.col("time") >= 26).group_by("vehicle").agg(pl.std("speed"))
    *_, first, below, above = swings.sort("vehicle")["speed"]
    assert first < below > above


def test_linear_acc_takes_the_lower_of_following_and_cruising():
    state = sumo_rhc.State.of([20, 60], -3, 15, 18)
    assert Controller.load("linear-acc")(state) == approx([0.23 * 1.5 - 0.07 * 3, 0.4 * 3])


@pytest.mark.parametrize(("law", "gain"), [("linear-acc", "k2"), ("ploeg-cacc", "kd")])
@pytest.mark.parametrize("reach", [20, 200, 300])
def test_a_leader_counts_as_far_as_the_sensor_reaches(law, gain, reach):
    decider = Decider(Controller.load(law, {gain: 4}), Hardware(sensor_range=reach), 0, 5.0)
    start = np.array([reach - 0.1, reach + 0.1]), np.full(2, 25.0), np.zeros(2)
    _, (_, speeds) = drive(decider, start, np.zeros((2, 2)))
    assert speeds == approx([0, 25 + 5 * 0.4 * (120 / 3.6 - 25)])


def test_far_from_a_standing_car_the_baselines_are_their_formulas():
    state = sumo_rhc.State.of(121, -30, 30, 30, step=5.0)
    assert Controller.load("ploeg-cacc")(state) == approx(0.2 * (119 - 1.2 * 30) - 0.7 * 30)
    assert Controller.load("linear-acc", {"k2": 1})(state) == approx(0.23 * (119 - 33) - 30)


def test_ploegs_command_follows_its_equation_with_the_time_gap_as_time_constant():
    heard = {"leader_connected": True, "leader_command": 0.3, "acceleration": -0.4}
    state, law = (
        sumo_rhc.State.of(14, 0.6, 15, 30, step=1e-3, **heard),
        Controller.load("ploeg-cacc", {"td": 0.7}),
    )
    memory, settled = law.new_memory(state), 0.2 * 1.5 + 0.7 * (0.6 + 0.28) + 0.3
    commands = [law(state, memory).item() for _ in range(700)]
    assert commands[-1] == approx(settled * (1 - np.exp(-1)), rel=1e-3)
    assert law(replace(state, step=3.0)) == approx(settled)  # a long step does not overshoot


@pytest.mark.parametrize(
    ("step", "seconds", "left"), [(0.02, 5, np.exp(-1)), (0.02, 10, np.exp(-2)), (8.0, 8, 0)]
)
def test_without_its_leaders_radio_ploeg_eases_out_in_five_seconds(step, seconds, left):
    law = Controller.load("ploeg-cacc", {"kd": 0})
    memory = law.new_memory(sumo_rhc.State.of(9.5, 0, 15, 30, leader_connected=True))
    for _ in range(round(seconds / step)):
        law(sumo_rhc.State.of(9.5, 0, 15, 30, step=step), memory)
    assert dict(zip(law.law.initial, memory, strict=True))["linked"] == approx(left, rel=0.005)
    assert law(sumo_rhc.State.of(9.5, 0, 15, 30, step=8.0), memory) == approx(0.2 * 15 * -0.7)


@pytest.mark.parametrize(
    ("relative_speed", "gaps", "commanded"),
    [
        (-3, [5, 7.5, 8.25, 9.75, 10.8, 15, 40], [0, 0, 5 / 3, 5, 6, 10, 10]),  # wider when closing
        (1, [4.5, 4.75, 5.25, 5.55, 6], [0, 3, 9, 9.4, 10]),
        (7, [4.8, 5.5], [4, 10]),  # behind a leader that is faster than its set speed
    ],
)
@pytest.mark.parametrize("step", [0.3, 100.0])
def test_follower_stopper_tracks_the_speed_of_sterns_three_zones(
    relative_speed, gaps, commanded, step
):
    state = sumo_rhc.State.of(gaps, relative_speed, 8, 10, step=step)
    speed = 8 + step * Controller.load("follower-stopper", {"tau": 0.7})(state)
    assert speed - commanded == approx(np.subtract(8, commanded) * np.exp(-step / 0.7), abs=1e-9)


def test_each_of_follower_stoppers_zones_widens_by_a_braking_distance():
    law = Controller.load("follower-stopper", {"d1": 4.5, "d2": 3, "d3": 0.9})
    state = sumo_rhc.State.of([4.5 + 1, 5.25 + 1.5, 6 + 5], -3, 8, 10, step=100.0)
    assert 8 + 100 * law(state) == approx([0, 5, 10])
