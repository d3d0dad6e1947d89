import numpy as np
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.decider import Decider
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.fleet.motion import drive, next_gap

STEP = 0.25
T = STEP * np.arange(41)


def path(law, ahead, speed=12.0, acceleration=0.0, lag=0.0, **limits):
    decider = Decider(Controller.load(law), Hardware(lag=lag), 0, STEP)
    start = np.array([30.0]), np.array([speed]), np.array([acceleration])
    return np.array(list(drive(decider, start, (ahead + 0 * T)[:, None], **limits)))[..., 0].T


def test_constant_accelerations_give_a_parabola():
    gap, speed = path(lambda state: 0.7, 15 + 0.4 * T)
    assert speed == approx(12 + 0.7 * T) and gap == approx(30 + 3 * T - 0.15 * T**2)


def test_the_law_sees_the_relative_speed_of_each_step():
    _, speed = path(lambda state: 0.6 * state.relative_speed, 15.0)
    assert speed == approx(15 - 3 * 0.85 ** np.arange(41))


def test_a_car_keeps_to_its_limits_and_stays_where_it_stops():
    assert path(lambda state: 9.0, 15.0, max_acceleration=1.5)[1] == approx(12 + 1.5 * T)
    gap, speed = path(lambda state: -9.0, 0.0, max_deceleration=3.0)
    assert speed == approx((12 - 3 * T).clip(0)) and gap[-1] == approx(30 - 12**2 / 6)


def test_the_first_acceleration_fades_with_the_lag():
    _, speed = path(lambda state: 0.0, 15.0, acceleration=1.5, lag=0.8)
    assert np.diff(speed) / STEP == approx(1.5 * np.exp(-T[1:] / 0.8))


def test_a_leader_whose_speeds_are_given_has_no_radio():
    assert path(lambda state: 1.0 * state.leader_connected, 15.0)[1] == approx(12)


def test_an_euler_step_covers_ground_at_the_final_speeds():
    assert next_gap(30.0, 12.0, 3.0, 15.0, 17.0, 0.5, ballistic=False) == 30 + (17 - 13.5) / 2
