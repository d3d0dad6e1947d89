import math
from dataclasses import asdict, astuple
from math import exp

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from linear_laws import BEHIND, EARLIER, GAP, HELLY, SPEED, fleet, linear_law
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.memory import with_memory
from sumo_rhc.errors import InputError
from sumo_rhc.theory.equilibrium import HEAD
from sumo_rhc.theory.gradients import Gradients, has_kink, linearise, works_in_steps

CLOSED_FORMS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided", "cacc-stable")


def helly(state):
    return 0.5 * state.relative_speed + 0.1 * (state.gap - 2.0 - 1.2 * state.speed)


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


def slopes_at(response, change):
    numerators, denominator = response.at(change)
    return np.array(numerators) / denominator


def test_the_slopes_of_a_sharply_curved_law_are_exact_to_second_order():
    law = Controller.load(lambda state: helly(state) + np.expm1(30 * state.relative_speed))
    point = linearise(law, 15)
    assert not point.kinked
    assert point.closing.relative_speed == approx(30.5, rel=1e-6)


@pytest.mark.parametrize("tau", [None, 0.8])
def test_every_input_has_its_own_slope(tau):
    point = linearise(linear_law(tau, **BEHIND, **EARLIER), SPEED, step=0.3)
    assert (point.gap, point.cooperating, point.kinked) == (approx(GAP), True, False)
    assert asdict(point.closing) == approx(HELLY | BEHIND)
    assert point.response.by_earlier == approx(EARLIER)
    assert (point.response.has_memory, point.response.integrates) == (bool(tau), False)


def test_a_car_alone_hears_neither_leader_nor_follower():
    point = linearise(linear_law(**BEHIND, **EARLIER), SPEED, math.inf, HEAD)
    assert asdict(point.closing) == approx(HELLY | dict.fromkeys(BEHIND, 0))
    assert list(point.response.by_earlier.values()) == approx([-0.21, 0, 0])


@pytest.mark.parametrize("excess", [-1e-3, 1e-3])
def test_the_margin_is_the_curvature_of_the_longest_waves(excess):
    u, k = HELLY | BEHIND, 1e-4
    u["relative_speed"] = 0.8 + excess
    ahead, behind = 1 - np.exp(-1j * k), np.exp(1j * k)
    p = ahead * (u["relative_speed"] + u["follower_relative_speed"] * behind)
    p -= u["speed"] + u["follower_speed"] * behind
    rate = min(np.roots([1, p, ahead * (u["gap"] + u["follower_gap"] * behind)]), key=abs)
    assert Gradients(**u).speed_slope == approx(-rate.imag / k, rel=1e-5)
    assert Gradients(**u).string_margin == approx(-rate.real / k**2 * 0.093, rel=1e-4)


def test_the_theorem_needs_an_acceleration_that_falls_with_both_speeds_together():
    assert Gradients(0.1, 0.5, -0.2, follower_speed=0.2).string_margin is None
    assert Gradients(0.1, 0.5, 0.1, follower_speed=-0.2).string_margin is not None


def test_filters_in_a_row_multiply_and_entries_off_their_path_are_no_modes():
    @with_memory(first=0.0, second=0.0, third=0.0, log=0.0, offset=0.0)
    def law(state, m):
        answer = m.third + m.offset
        m.third += state.step * 3.1 * (m.second - m.third)
        m.second += state.step * 1.7 * (m.first - m.second)
        m.first += state.step * 0.6 * (helly(state) - m.first)
        m.log += state.step * (state.gap - m.log)
        m.offset *= 0.5
        return answer

    response, w = linearise(Controller.load(law), 15, step=0.2).response, 0.3 + 0.4j
    assert sorted(response.rates) == approx([0.6, 1.7, 3.1])
    passed = np.prod([rate / (w + rate) for rate in (0.6, 1.7, 3.1)])
    assert slopes_at(response, w)[:3] == approx(passed * np.array([0.1, 0.5, -0.12]))
    assert response.greatest[:3] == approx([0.1, 0.5, 0.12], rel=5e-3)


def test_an_integrating_law_shows_the_slopes_of_one_step():
    @with_memory(total=0.0)
    def law(state, memory):
        answer = helly(state) + 0.03 * memory.total
        memory.total += state.step * (state.gap - 2 - 1.2 * state.speed)
        return answer

    point = linearise(Controller.load(law), 15, step=0.2)
    assert point.response.integrates
    assert astuple(point.closing)[:3] == approx((0.1, 0.5, -0.12))
    assert slopes_at(point.response, 0.4j)[0] == approx(0.1 + 0.03 / 0.4j)


def test_a_memory_that_moves_faster_when_braking_is_a_kink():
    @with_memory(command=0.0)
    def law(state, memory):
        change = helly(state) - memory.command
        memory.command += state.step * np.minimum(change, 3 * change)
        return memory.command

    assert has_kink(Controller.load(law), 15)


def test_a_kink_in_any_group_counts():
    assert has_kink(fleet((0.9, linear_law()), (0.1, Controller.load("acc"))), SPEED)


def averaging(share):
    """A law that goes this share of the way in each step, however short."""

    @with_memory(command=0.0)
    def law(state, memory):
        memory.command += share * (helly(state) - memory.command)
        return memory.command

    return Controller.load(law)


@pytest.mark.parametrize(
    ("law", "counts"),
    [
        (linear_law(), False),
        (linear_law(tau=0.8), False),
        (averaging(0.3), True),
        (averaging(0.007), True),
        (averaging(0.993), True),
        (averaging(1.0), False),
        (Controller.load(lambda state: helly(state) / state.step), True),
    ],
)
def test_a_law_that_does_as_much_in_an_instant_as_in_a_step_works_in_steps(law, counts):
    assert works_in_steps(law, 15) == counts
    assert not linearise(law, 15, step=0.2).counts_steps


def test_a_law_that_works_in_steps_is_given_its_usual_one():
    assert linearise(averaging(0.3), 15).response.rates == approx([0.3 / 0.1])
