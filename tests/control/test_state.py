import numpy as np

from sumo_rhc import State
from sumo_rhc.control.state import in_following_mode


def test_without_a_follower_its_values_mirror_the_cars_own():
    for follower, expected in ((None, [False, 20, 0, 15]), ((9, 3, 12), [True, 9, 3, 12])):
        state = State.of(20, -1, 15, 30, follower)
        behind = state.follower_gap, state.follower_relative_speed, state.follower_speed
        assert np.hstack([state.cooperating, *behind]).tolist() == expected


def test_a_car_follows_up_to_its_desired_gap_at_free_speed_whatever_the_rounding():
    gaps = np.array([47.9, 48, 48 + 1e-12, 48.001])
    assert in_following_mode(gaps, np.array(30), 1.5, 3).tolist() == [True, True, True, False]
