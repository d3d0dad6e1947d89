import math
from math import exp

import numpy as np
import pytest
from pytest import approx

from linear_laws import SPEED, linear_law
from sumo_rhc.control.controller import Controller
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.limits import (
    following_speeds,
    largest_tolerated,
    least_stabilising,
    transitions,
)

ACC = Controller.load("acc")
FIRM = Controller.load("acc-two-sided", {"c1": 0.15})
U_S, U_DV, U_V = 0.072, 1.2 * exp(1 / 16), -0.072  # of FIRM, at 54 km/h


def test_acc_is_stable_at_every_speed_from_a_safety_weight_of_0_117():
    assert least_stabilising(ACC, 33.33, "c1", 0.5) == approx(0.117, abs=5e-4)


@pytest.mark.parametrize("key", ["lag", "delay"])
def test_at_the_largest_lag_or_delay_the_gain_reaches_one(key):
    s = 1j * np.linspace(0.01, 4, 4000)

    def greatest_gain(value):
        inertia = s**2 * (1 + value * s if key == "lag" else np.exp(value * s))
        return np.abs((U_DV * s + U_S) / (inertia + (U_DV - U_V) * s + U_S)).max()

    largest = largest_tolerated(FIRM, 15, key)
    assert greatest_gain(largest) <= 1 < greatest_gain(largest * 1.001)


def test_one_vehicle_tolerates_what_routh_and_the_phase_margin_say():
    damping = U_DV - U_V
    crossover = np.sqrt((damping**2 + np.sqrt(damping**4 + 4 * U_S**2)) / 2)
    margin = np.arctan2(damping * crossover, U_S) / crossover
    assert largest_tolerated(FIRM, 15, "lag", "local") == approx(damping / U_S, rel=2e-4)
    assert largest_tolerated(FIRM, 15, "delay", "local") == approx(margin, rel=2e-4)


def test_with_a_finite_step_the_largest_delay_is_whole_steps():
    # A ballistic step of 0.1 s acts as 0.05 s of delay.
    room = largest_tolerated(FIRM, 15, "delay") - 0.05
    stepped = largest_tolerated(FIRM, 15, "delay", dynamics=Dynamics(0.1))
    assert stepped == approx(room // 0.1 * 0.1)


def test_a_law_that_is_unstable_to_begin_with_tolerates_nothing_and_a_sluggish_one_all():
    assert largest_tolerated(ACC, 15, "lag") is None
    assert largest_tolerated(linear_law(gap=0.01), SPEED, "lag", "local") == 20


def test_no_value_stabilises_where_the_range_ends_too_soon_or_has_no_equilibrium():
    assert least_stabilising(ACC, 33.33, "c1", 0.11) is None
    assert least_stabilising(ACC, 15, "v0", 10) is None


def test_following_speeds_span_those_with_an_equilibrium():
    speeds = following_speeds(ACC, 5)
    assert np.array(speeds) * 3.6 == approx([0, 30, 60, 90, 120], abs=0.25)
    assert following_speeds(linear_law(speed=-0.11 * 15, gap=0.11), 5) == speeds[2:3]


def test_the_string_turns_stable_at_the_speed_of_the_papers_criterion():
    speed = 1 / math.log((1 - 0.036) / 0.8) - 1  # where 8 c1 e^(1/s) + 0.036 = 1
    (change,) = transitions(ACC.with_parameters({"v0": 9.0}), length=7)
    assert (change.below, change.above) == ("upstream", "stable")
    assert change.speed == approx(speed, abs=1e-4)
    assert change.density == approx(1 / (1 + speed + 7), rel=1e-5)
