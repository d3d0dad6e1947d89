from dataclasses import astuple
from math import exp, sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.errors import InputError
from sumo_rhc.theory.equilibrium import (
    driver_controller,
    equilibrium_gap,
    equilibrium_speed,
    fundamental_diagram,
)
from sumo_rhc.theory.gradients import has_kink, linearise
from sumo_rhc.theory.pair import approach
from sumo_rhc.theory.plausibility import Plausibility, plausibility

CLOSED_FORMS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided", "cacc-stable")
ACC = Controller.load("acc")


def helly(state):
    return 0.5 * state.relative_speed + 0.1 * (state.gap - 2.0 - 1.2 * state.speed)


@given(
    st.sampled_from(sorted(CLOSED_FORMS)), st.floats(0, 33), st.floats(0.5, 3), st.floats(0.5, 5)
)
def test_every_built_in_law_keeps_its_time_gap(name, speed, td, s0):
    controller = Controller.load(name, {"td": td, "s0": s0})
    assert equilibrium_gap(controller, speed) == approx(s0 + td * speed, rel=1e-14)
    assert equilibrium_speed(controller, s0 + td * speed) == approx(speed, abs=1e-12)


@pytest.mark.parametrize("speed", [0.0, 10.0, 24.0])
def test_the_idm_gap_is_its_closed_form(speed):
    expected = (2 + 1.2 * speed) / sqrt(1 - (speed / 25) ** 4)
    driver = driver_controller(IdmDriver(free_speed=25.0))
    assert equilibrium_gap(driver, speed) == approx(expected, rel=1e-13)


def test_speed_is_zero_in_a_jam_and_the_set_speed_on_a_free_road():
    assert equilibrium_speed(ACC, 0.5) == 0
    assert equilibrium_speed(ACC, 80) == approx(120 / 3.6)


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize(("td", "capacity"), [(1.0, 3050.8), (1.5, 2142.9)])
def test_the_fundamental_diagram_is_the_papers_triangle(name, td, capacity):
    diagram = fundamental_diagram(Controller.load(name, {"td": td}))
    assert diagram.capacity * 3600 == approx(capacity, abs=0.05)
    assert diagram.critical_density == approx(1 / (td * 120 / 3.6 + 6))
    assert diagram.jam_density == approx(1 / 6)
    assert diagram.kinematic_speed == approx(-6 / td)
    triangle = np.minimum(120 / 3.6 * diagram.density, (1 - 6 * diagram.density) / td)
    assert diagram.flow == approx(triangle, abs=1e-9)


def test_no_standstill_gap_gives_a_jam_bumper_to_bumper():
    assert fundamental_diagram(ACC.with_parameters({"s0": 0.0})).jam_density == approx(1 / 5)


def test_a_constant_gap_has_a_capacity_but_no_kinematic_speed():
    law = Controller.load(lambda state: state.gap - 10 + state.relative_speed)
    assert fundamental_diagram(law).capacity == approx(120 / 3.6 / 15)
    assert fundamental_diagram(law).kinematic_speed is None


@pytest.mark.parametrize("speed", [-1.0, 120 / 3.6, 54.0, float("nan")])
def test_a_speed_outside_following_mode_is_refused(speed):
    with pytest.raises(InputError, match=r"controller\.v0.*Choose a speed"):
        equilibrium_gap(ACC, speed)


@pytest.mark.parametrize(
    "law", [lambda state: state.relative_speed, lambda state: np.where(state.gap < 20, -1.0, 1.0)]
)
def test_a_law_that_keeps_no_gap_is_refused(law):
    with pytest.raises(InputError, match="no equilibrium"):
        equilibrium_gap(Controller.load(law), 15)


@given(st.floats(0.5, 30), st.floats(0.02, 0.3), st.floats(0.1, 0.6), st.floats(0.6, 2))
def test_slopes_are_the_papers_gradients(speed, c1, eta, td):
    point = linearise(Controller.load("cacc", {"c1": c1, "eta": eta, "td": td}), speed)
    c2 = 0.001
    u_dv, u_s = 2 * c1 / eta * exp(1 / (1 + td * speed)), 2 * c2 * (2 + eta * td) / (eta * td) ** 2
    u_sb = -2 * c2 / (eta * td) ** 2  # the paper prints a further factor, 1 + η td
    assert astuple(point.closing) == approx((u_s, u_dv, -u_s * td, u_sb, -u_dv, -u_sb * td))
    assert astuple(point.opening) == approx((u_s, 0, -u_s * td, u_sb, 0, -u_sb * td))


def test_only_the_printed_laws_have_a_kink():
    assert {name for name in CLOSED_FORMS if has_kink(Controller.load(name), 15)} == {"acc", "cacc"}
    assert not has_kink(Controller.load(IdmDriver()), 15)


def test_braking_harder_than_accelerating_is_a_kink():
    law = Controller.load(lambda state: np.minimum(helly(state), 2 * helly(state)))
    point = linearise(law, 15)
    assert astuple(point.closing)[:3] == approx((0.2, 1.0, -0.24))
    assert astuple(point.opening)[:3] == approx((0.1, 0.5, -0.12))


def test_a_law_that_jumps_has_no_slopes():
    law = Controller.load(lambda state: helly(state) + np.sign(state.relative_speed))
    with pytest.raises(InputError, match="jumps"):
        linearise(law, 15)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("acc", Plausibility(True, True, True)),
        (IdmDriver(), Plausibility(True, True, True)),
        ("acc-two-sided", Plausibility(False, True, True)),  # e^(s0/s) Δv falls with s if Δv > 0
        (helly, Plausibility(False, False, False)),  # it never lets go of its leader
    ],
)
def test_plausibility(law, expected):
    assert plausibility(Controller.load(law)) == expected


def test_the_papers_approach_to_a_slower_leader():
    path = approach(ACC, 54 / 3.6, 15.0, 68 / 3.6)
    assert path.time[-1] == 50
    assert (path.gap.min(), path.gap[-1]) == approx((12.05, 16.14), abs=0.005)
