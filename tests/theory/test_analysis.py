import json
from dataclasses import asdict
from math import exp

import numpy as np
import pytest
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.errors import InputError
from sumo_rhc.theory.analysis import analyse
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.limits import largest_tolerated, least_stabilising
from sumo_rhc.theory.maps import stability_map

ACC = Controller.load("acc")
FIRM = Controller.load("acc-two-sided", {"c1": 0.15})
U_S, U_DV, U_V = 0.072, 1.2 * exp(1 / 16), -0.072  # of FIRM, at 54 km/h


@pytest.fixture(scope="module")
def paper():
    return analyse(ACC, 15)


def test_the_papers_case(paper):
    assert (paper.gap, paper.instability) == (16, "upstream")
    assert paper.locally_stable
    assert paper.string_stable is paper.string_stable_by_theorem is False
    assert paper.largest_lag is paper.critical_share is paper.cooperation_effect is None


def test_the_critical_densities(paper):
    changes = paper.critical_densities
    densities = [paper.critical_density, *(change.density for change in changes)]
    assert np.array(densities) * 1000 == approx([25.42, 42.73, 96.50], abs=0.005)
    classes = [(change.below, change.above) for change in changes]
    assert classes == [("absolute", "upstream"), ("upstream", "stable")]


def test_the_kink_comes_first_in_the_notes(paper):
    assert not paper.linear_theory_applies
    assert "kink" in paper.notes[0]
    assert "+31.7 km/h" in paper.notes[1]
    assert "-10.9 km/h" in paper.notes[1]


def test_the_result_is_strict_json(paper):
    assert json.loads(json.dumps(asdict(paper), allow_nan=False))["gradients"]["gap"] == approx(U_S)


def test_the_papers_cooperation_destabilises():
    result = analyse(Controller.load("cacc-two-sided"), 15)
    assert result.linear_theory_applies
    assert result.kinked_ring is None
    assert result.cooperation_effect == approx(-0.8 * exp(1 / 16) - 0.001 / 0.25**2)


def test_short_waves_escape_the_theorem():
    result = analyse(FIRM, 15, Dynamics(lag=0.6))
    assert result.string_stable_by_theorem
    assert not result.string_stable
    assert any("only long waves" in note for note in result.notes)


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


def test_a_map_shows_the_papers_criterion():
    result = stability_map(ACC, 15, (("speed", 1, 36), ("c1", 0.02, 0.2)), refinements=1)
    speed, c1 = np.meshgrid(result.x, result.y)
    stable = 8 * c1 * np.exp(1 / (1 + speed)) + 0.036 > 1
    following = speed < 120 / 3.6
    assert ((result.classes == "stable") == (stable & following)).all()
    assert ((result.classes == "no equilibrium") == ~following).all()


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        (("etaa", 0, 1), "Did you mean 'eta'"),
        (("td", 2, 1), "lower first"),
        (("td", 0, 1), r"controller\.td"),
        (("hardware.lag", -1, 1), r"hardware\.lag"),
        (("controller.c1", 0, 1), "two different"),
    ],
)
def test_a_bad_axis_is_refused(axis, message):
    with pytest.raises(InputError, match=message):
        stability_map(ACC, 15, (("c1", 0.1, 0.2), axis))
