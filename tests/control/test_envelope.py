import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.control.envelope import safe_speed

speeds = st.floats(0, 50)
steps = st.sampled_from([0.05, 0.1, 0.5, 1.0])


def highest(room, speed, leader_speed, braking, leader_braking, step):
    return safe_speed(*np.array([room, speed, leader_speed, braking, leader_braking]), step)


def stopping_distance(speed, braking, step, ballistic):
    distance = 0.0
    while speed > 0:
        before, speed = speed, max(speed - braking * step, 0.0)
        if ballistic:  # it halts within its last step
            distance += (before**2 - speed**2) / (2 * braking)
        else:
            distance += speed * step
    return distance


@given(st.floats(0, 300), speeds, speeds, st.floats(2, 9), st.floats(0, 3), steps, st.booleans())
def test_a_car_at_the_safe_speed_stops_in_time(room, speed, ahead, braking, more, step, ballistic):
    safe = highest(room, speed, ahead, braking, braking + more, step)
    first = step * ((speed + safe) / 2 if ballistic else safe)
    needed = first + stopping_distance(safe, braking, step, ballistic)
    available = room + stopping_distance(ahead, braking + more, step, ballistic)
    last_step = 0 if ballistic else braking * step**2 / 8  # Euler's sum above the parabola
    assert safe == 0 or needed <= available + last_step + 1e-9


@given(st.floats(-5, 300), st.floats(0, 50), speeds, speeds, steps)
def test_more_room_never_lowers_it(room, more, speed, ahead, step):
    low, high = (highest(each, speed, ahead, 4.5, 9, step) for each in (room, room + more))
    assert 0 <= low <= high


@given(st.floats(1, 50), steps)
def test_a_time_gap_of_one_step_can_be_held(speed, step):
    assert highest(speed * step, speed, speed, 9, 9, step) == pytest.approx(speed)


def test_short_steps_give_the_textbook_braking_distance():
    assert highest(100, 30, 10, 4.5, 5, 1e-6) == pytest.approx((2 * 4.5 * 110) ** 0.5)
