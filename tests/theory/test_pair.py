import numpy as np
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.theory.pair import approach


def test_a_path_ends_at_a_collision():
    path = approach(Controller.load(lambda state: -0.4), 15.0, 10.0, 19.0)
    t = np.arange(13) / 4  # the gap is gone after 2.93 s
    assert path.time == approx(t) and path.relative_speed == approx(0.4 * t - 4)
    assert path.gap == approx(10 - 4 * t + 0.2 * t**2)


def test_the_leader_is_connected():
    path = approach(Controller.load("ploeg-cacc"), 15.0, 12.0, 16.0)
    assert (path.time[-1], path.gap[-1]) == approx((50, 2 + 0.5 * 15), abs=1e-3)
