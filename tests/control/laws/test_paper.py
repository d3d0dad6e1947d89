from math import exp

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.state import State
from sumo_rhc.theory.dispersion import Dispersion
from sumo_rhc.theory.dynamics import Dynamics

CLOSED_FORMS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided", "cacc-stable")
V0 = 120 / 3.6
LAWS = {name: Controller.load(name) for name in CLOSED_FORMS}
situations = st.tuples(st.floats(0.5, 34), st.floats(-10, 10), st.floats(0, 33))


def printed_acc(s, dv, v):
    safety = 2 * 0.1 * exp(1 / s) / 0.25 * (dv - dv**2 / (0.25 * s**2)) * (dv <= 0)
    return safety + 2 * 0.001 / 0.25 * (1 + 2 / 0.25) * (s - 1 - v)


def printed_follower_terms(s, dv, v):
    safety = 2 * 0.1 * exp(1 / s) / 0.25 * (dv - dv**2 / (2 * 0.25 * s**2)) * (dv <= 0)
    return -safety - 2 * 0.001 / 0.25**2 * (s - 1 - v)


def drive(name, equipped, leader_speed, seconds=120.0, dt=0.1):
    """A platoon from equilibrium, under the laws alone: its least gap, and its speeds."""
    start, equipped = leader_speed(0.0), np.array(equipped, dtype=bool)
    gap = np.where(equipped, 1 + start, (2 + 1.2 * start) / np.sqrt(1 - (start / V0) ** 4))
    speeds, least = [np.full(len(gap), start)], np.inf
    for time in np.arange(0, seconds, dt):
        v, following = speeds[-1], equipped & (gap <= V0 + 1)
        dv = np.append(leader_speed(time), v[:-1]) - v
        paired = following & np.append(following[1:], False)
        behind = [np.where(paired, np.roll(x, -1), own) for x, own in ((gap, gap), (dv, 0), (v, v))]
        state = State(gap, dv, v, np.full(len(v), V0), paired, *behind)
        after = np.maximum(v + dt * np.where(equipped, LAWS[name](state), IdmDriver()(state)), 0)
        gap = gap + dt * (dv + np.append(leader_speed(time + dt), after[:-1]) - after) / 2
        least = min(least, gap.min())
        speeds.append(after)
    return least, np.array(speeds)


@given(situations, situations)
def test_acc_and_cacc_are_the_printed_laws(own, follower):
    state = State.of(*own, V0, follower)
    assert LAWS["acc"](state) == approx(printed_acc(*own))
    assert LAWS["cacc"](state) == approx(printed_acc(*own) + printed_follower_terms(*follower))


@given(situations)
def test_the_two_sided_law_differs_only_when_falling_back(own):
    state, (s, dv, _) = State.of(*own, V0), own
    assert LAWS["acc-two-sided"](state) == approx(printed_acc(*own) + 0.8 * exp(1 / s) * max(dv, 0))


@given(situations)
def test_with_nobody_to_cooperate_with_a_law_is_its_acc(own):
    state = State.of(*own, V0)
    assert LAWS["cacc"](state) == LAWS["acc"](state)
    for name in ("cacc-two-sided", "cacc-stable"):
        assert LAWS[name](state) == LAWS["acc-two-sided"](state)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_beyond_the_threshold_a_law_cruises_with_at_most_2_4(name):
    state = State.of(35.0, -5.0, [0.0, 20.0, V0], V0, follower=(10.0, -2.0, 20.0))
    assert LAWS[name](state) == approx([2.4, 0.072 * (V0 - 20), 0.0])


@given(situations, situations)
def test_cooperation_never_adds_more_than_half_a_metre_a_second_squared(own, follower):
    state = State.of(*own, V0, follower)
    assert abs(LAWS["cacc-stable"](state) - LAWS["acc-two-sided"](state)) <= 0.5 + 1e-12


@pytest.mark.parametrize("dynamics", [Dynamics(), Dynamics(0.1), Dynamics(0.5)])
def test_cacc_stable_damps_every_wave_at_every_speed(dynamics):
    k = np.linspace(0.001, np.pi, 500)
    for kmh in range(5, 120, 3):
        string = Dispersion.of(LAWS["cacc-stable"], kmh / 3.6, dynamics)
        assert string.stable
        assert string.rate(k).real.max() < 0


def test_cacc_stable_damps_an_oscillation_that_the_other_laws_amplify():
    def swing(name):
        _, speeds = drive(name, [1] * 20, lambda t: 15 + 0.01 * np.sin(0.08 * t), 300, dt=0.2)
        return np.ptp(speeds[-400:, -1]) / 0.02

    assert swing("cacc-stable") < 1 < min(swing("acc-two-sided"), swing("cacc-two-sided"))


@pytest.mark.parametrize("equipped", [[1] * 12, [1, 1, 1, 0] * 3, [0, 1, 1] * 4])
def test_cacc_stable_stops_and_starts_with_its_leader_beside_human_drivers(equipped):
    def stop_and_go(time):
        return np.interp(time, [0, 10, 50, 60], [20, 0, 0, 14])

    least_gap, speeds = drive("cacc-stable", equipped, stop_and_go, 180, dt=0.2)
    assert least_gap > 0.9
    assert np.diff(speeds, axis=0).min() / 0.2 > -3.5
    assert speeds[-1] == approx(14, abs=0.05)
