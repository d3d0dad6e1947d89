import math
from math import sqrt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from linear_laws import GAP, SPEED, idm_gap, linear_law
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.memory import with_memory
from sumo_rhc.control.state import State
from sumo_rhc.errors import InputError
from sumo_rhc.theory.equilibrium import (
    HEAD,
    RadioLink,
    driver_controller,
    equilibrium_gap,
    equilibrium_gaps,
    equilibrium_speed,
    fundamental_diagram,
    gap_ahead_of,
    jam_gap,
    settled_answer,
    settled_memory,
)
from sumo_rhc.theory.plausibility import approach

CLOSED_FORMS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided", "cacc-stable")
ACC = Controller.load("acc")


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
    assert diagram.gap[[0, -1]] == approx([1000, 1])
    assert (np.diff(diagram.density) > 0).all()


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


def test_the_idm_diagram_is_its_closed_form():
    diagram = fundamental_diagram(driver_controller(IdmDriver()), length=7)
    seen = diagram.gap <= 200  # a longer gap looks like the sensor range
    assert idm_gap(diagram.speed[seen]) == approx(diagram.gap[seen])
    speeds = np.linspace(0, 33, 10_000)
    assert diagram.capacity == approx((speeds / (idm_gap(speeds) + 7)).max())


def test_a_law_that_never_reverses_stands_where_it_moves_off():
    law = Controller.load("follower-stopper")
    assert equilibrium_gap(law, 0) == jam_gap(law) == approx(5.25)


def test_a_law_that_never_moves_off_has_no_diagram():
    with pytest.raises(InputError, match="never moves off"):
        fundamental_diagram(Controller.load(lambda state: -state.speed))


@pytest.mark.parametrize("size", [0.0, -5.0, math.inf])
def test_a_gap_or_a_length_that_gives_no_density_is_refused(size):
    with pytest.raises(InputError, match="The gap is"):
        equilibrium_speed(ACC, size)
    with pytest.raises(InputError, match="The vehicle length is"):
        fundamental_diagram(ACC, size)


@pytest.mark.parametrize("s0", [0.0, 0.15])
def test_a_gap_of_millimetres_is_found(s0):
    law = Controller.load(lambda state: state.gap - 0.0018 - state.speed, {"s0": s0})
    assert equilibrium_gap(law, 0) == approx(0.0018)


def test_a_gap_depends_on_the_followers_and_on_the_connection():
    law = linear_law(follower_gap=-0.033, place=0.055, leader_connected=0.22)
    assert gap_ahead_of(law, SPEED, math.inf, HEAD) == approx(GAP)
    assert gap_ahead_of(law, SPEED, GAP + 10, HEAD) == approx(GAP + 3)
    assert gap_ahead_of(law, SPEED, math.inf, RadioLink(True, 3)) == approx(GAP - 1.5 - 2)
    assert equilibrium_gap(law, SPEED) == approx(GAP - 0.275 / 0.077)


GAPS = np.array([0.3, 7.0, 150.0])
MEMORIES = {
    "a quick filter": lambda error: error / 0.2,
    "a slow filter": lambda error: error / 3000,
    "a limit on the rate": lambda error: np.clip(error / 0.2, -0.7, 0.7),
    "a curve": lambda error: np.arctan(error),
}


@pytest.mark.parametrize("rate", MEMORIES.values(), ids=MEMORIES)
def test_a_memory_settles_where_it_stops_changing(rate):
    @with_memory(gap=20.0, twice=-1.0)
    def law(state, memory):
        memory.twice += state.step * (2 * memory.gap - memory.twice)
        memory.gap += state.step * rate(state.gap - memory.gap)
        return memory.twice

    controller = Controller.load(law)
    assert settled_memory(controller, State.of(GAPS, 0, 9, 30)) == approx(
        np.array([GAPS, 2 * GAPS])
    )
    assert settled_answer(controller, GAPS, 0, 9) == approx(2 * GAPS)


def test_an_integrator_keeps_the_gap_at_which_it_rests():
    @with_memory(total=0.0)
    def law(state, memory):
        memory.total += state.step * (state.gap - 3 - 1.4 * state.speed)
        return 0.1 * (state.gap - 10) + 0.03 * memory.total

    speeds = np.linspace(1, 30, 8)
    assert equilibrium_gaps(Controller.load(law), speeds) == approx(3 + 1.4 * speeds, abs=1e-4)


def test_the_papers_approach_to_a_slower_leader():
    path = approach(ACC, 54 / 3.6, 15.0, 68 / 3.6)
    assert path.time[-1] == 50
    assert (path.gap.min(), path.gap[-1]) == approx((12.05, 16.14), abs=0.005)
