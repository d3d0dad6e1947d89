"""The stopping bound against kinematics, and small waves against the bound."""

import numpy as np
import pytest
from pytest import approx

from sumo_rhc import State
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.costs.horizon import law as solving
from sumo_rhc.control.costs.horizon.stopping import stopping_bound
from sumo_rhc.control.envelope import Envelope


def bound(gap, closing, wanted=0.0, s0=2.0, brakes=4.0, step=0.5):
    state = State.of(gap, np.negative(closing), 30, 40, step=step)
    return stopping_bound(state, np.broadcast_to(wanted, state.gap.shape), s0, brakes)


@pytest.mark.parametrize(("s0", "kept"), [(2, 1.9), (0, 0.05)])
@pytest.mark.parametrize("braking", [2, 2.5, 4])
def test_a_car_brakes_evenly_and_from_where_half_of_its_brakes_just_do(braking, s0, kept):
    assert bound(kept + 20**2 / (2 * braking), 20, s0=s0) == approx(-braking)


def test_before_that_it_may_drive_on_for_a_step():
    assert bound(1.9 + 20**2 / (2 * 2) + 20 * 0.5, 20) == approx(0, abs=1e-9)


def test_each_car_has_its_own_brakes_and_too_near_it_uses_them_all():
    assert bound([150, 20, 20], [1, 20, 20], brakes=np.array([3, 4, 5])) == approx([np.inf, -4, -5])


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_the_bound_is_left_out_only_where_it_would_not_bind(step):
    gap, closing, wanted = np.random.default_rng(0).uniform([0, -3, -4], [9, 6, 3], (9999, 3)).T
    brakes, ahead = np.outer([2, 4], np.ones(9999)), np.zeros(9999)
    asked = closing + step * wanted
    allowed = Envelope(step, True).bound(asked, gap - 1.9, closing.clip(0), ahead, brakes, brakes)
    found = np.minimum(bound(gap, closing, wanted, step=step), wanted)
    assert found == approx(np.minimum((allowed - closing) / step, wanted))


@pytest.mark.parametrize("name", ["mpc", "acc-mpc"])
@pytest.mark.parametrize("step", [0.1, 1.0])
def test_small_waves_never_meet_it_from_standstill_to_the_set_speed(name, step, monkeypatch):
    speed = np.repeat([0, 0.1, 5, 20, 29.9, 30], 200)
    gap, change = np.random.default_rng(0).uniform(-0.01, 0.01, (2, speed.size))
    state, law = State.of(1 + speed + gap, change, speed, 30, step=step), Controller.load(name)
    bounded = law(state)
    monkeypatch.setattr(solving, "stopping_bound", lambda *_: np.inf)
    assert bounded.tolist() == law(state).tolist()
