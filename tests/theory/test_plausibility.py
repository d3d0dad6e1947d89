from dataclasses import asdict

import numpy as np
import pytest
from pytest import approx

from linear_laws import linear_law
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.theory.plausibility import Plausibility, approach, plausibility


def sound(state):
    """It meets every condition, and lets go of a leader beyond 300 m."""
    near = (state.gap < 300) * (0.01 * state.gap + 0.3 * state.relative_speed)
    return near + 0.4 * (state.free_speed - state.speed)


@pytest.mark.parametrize("law", ["acc", IdmDriver(), sound])
def test_a_sound_law_is_plausible(law):
    assert plausibility(Controller.load(law)) == Plausibility(True, True, True)


def test_the_two_sided_law_asks_for_less_at_a_longer_gap_when_the_leader_pulls_away():
    assert plausibility(Controller.load("acc-two-sided")) == Plausibility(False, True, True)


def test_a_law_that_never_lets_go_of_its_leader_misses_all_three():
    assert plausibility(linear_law()) == Plausibility(False, False, False)


FLAWS = {
    "gap, close by": lambda s: np.maximum(1.1 - s.gap, 0),
    "gap, at the sensor's range": lambda s: -np.clip(s.gap, 190, 210) + 210,
    "gap, far off and slow": lambda s: 1e-6 * (s.gap > 300) * (s.speed < 5) * (s.gap - 1e7),
    "relative_speed, closing fast": lambda s: -np.minimum(s.relative_speed + 32, 0) * (s.gap < 300),
    "relative_speed, far off and slow": lambda s: 1e-6 * (s.speed < 5) * s.relative_speed,
    "speed, crawling": lambda s: np.minimum(s.speed - 1, 0),
    "speed, at the set speed behind a slow leader": lambda s: 1e-6 * (s.relative_speed < -20),
}


@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_in_a_few_states_fails_its_own_condition_only(flaw):
    result = asdict(plausibility(Controller.load(lambda state: sound(state) + FLAWS[flaw](state))))
    assert [key for key in result if not result[key]] == [flaw.split(",")[0]]


def test_states_beyond_the_set_speed_or_within_the_standstill_gap_do_not_count():
    def law(state):
        odd = (state.speed > 34) | (state.speed + state.relative_speed > 34) | (state.gap < 0.99)
        return np.where(odd & (state.gap < 300), -sound(state), sound(state))

    assert plausibility(Controller.load(law)) == Plausibility(True, True, True)


def test_with_no_standstill_gap_the_states_start_at_a_tenth_of_a_metre():
    law = Controller.load(lambda s: sound(s) + np.maximum(0.15 - s.gap, 0), {"s0": 0.0})
    assert not plausibility(law).gap


def test_a_jump_at_the_change_of_mode_is_no_slope():
    def law(state):
        return sound(state) - ((state.gap > 200.00005) & (state.gap < 300))

    # The last gap tested is the sensor range, just short of the threshold v0 td + s0.
    assert plausibility(Controller.load(law, {"v0": 25.0, "td": 8.0, "s0": 0.00005})).gap


def test_a_path_ends_at_a_collision():
    path = approach(Controller.load(lambda state: -0.4), 15.0, 10.0, 19.0)
    t = np.arange(13) / 4  # the gap is gone after 2.93 s
    assert path.time == approx(t) and path.relative_speed == approx(0.4 * t - 4)
    assert path.gap == approx(10 - 4 * t + 0.2 * t**2)


def test_the_leader_is_connected():
    path = approach(Controller.load("ploeg-cacc"), 15.0, 12.0, 16.0)
    assert (path.time[-1], path.gap[-1]) == approx((50, 2 + 0.5 * 15), abs=1e-3)
