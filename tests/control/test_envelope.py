"""The envelope against SUMO's two updates, stepped here by hand."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sumo_rhc.control.envelope import Envelope

speeds = st.floats(0, 50)
envelopes = st.builds(Envelope, st.sampled_from([0.1, 0.25, 0.5, 0.7, 1.0]), st.booleans())


def bound(envelope, room, speed, ahead, ordinary=4.5, full=9.0, command=99.0):
    brakes = np.array([[ordinary], [full]])
    return envelope.bound(*np.array([[command], [room], [speed], [ahead]]), brakes, brakes)[0]


def drive(envelope, room, speed, ahead, leader_braking, choose):
    """The least room and the hardest braking, until both cars stand."""
    step, least, hardest = envelope.step, room, 0.0
    for _ in range(round(40 / step)):
        new, new_ahead = max(choose(room, speed, ahead), 0), max(ahead - leader_braking * step, 0)
        if envelope.ballistic:  # a leader may halt within a step, a commanded car cannot
            room += (ahead**2 - new_ahead**2) / (2 * leader_braking) - (speed + new) / 2 * step
        else:
            room += (new_ahead - new) * step
        least, hardest = min(least, room), max(hardest, (speed - new) / step)
        speed, ahead = new, new_ahead
        if not speed + ahead:
            break
    return least, hardest


@given(envelopes, st.floats(0, 150), speeds, speeds, st.floats(0.3, 1), st.floats(4, 9))
def test_wherever_a_stop_is_possible_the_car_stops(envelope, room, speed, ahead, share, full):
    start, step = (envelope, room, speed, ahead, full), envelope.step
    assume(drive(*start, lambda _, v, __: v - full * step)[0] >= 0)
    least, hardest = drive(
        *start, lambda r, v, u: bound(envelope, r, v, u, share * full, full, v + 3 * step)
    )
    assert least >= -1e-6
    assert hardest <= full + 1e-6


@given(envelopes, st.floats(10, 40), st.floats(5, 8))
def test_a_late_stop_takes_no_harder_braking_than_it_needs(envelope, speed, needed):
    step = envelope.step
    room = -drive(envelope, 0, speed, 0, 9, lambda _, v, __: v - needed * step)[0]
    least, hardest = drive(envelope, room, speed, 0, 9, lambda *now: bound(envelope, *now))
    assert least == pytest.approx(0, abs=1e-6)
    assert hardest == pytest.approx(needed)


@given(st.floats(1, 50), st.sampled_from([0.1, 0.5, 1.0]))
def test_a_time_gap_of_one_step_can_be_held(speed, step):
    assert bound(Envelope(step, False), speed * step, speed, speed) == pytest.approx(speed)


@pytest.mark.parametrize("ballistic", [False, True])
def test_short_steps_give_the_textbook_braking_distance(ballistic):
    highest = bound(Envelope(1e-6, ballistic), 100, 30, 10)
    assert highest == pytest.approx((2 * 4.5 * 100 + 10**2) ** 0.5)
    assert bound(Envelope(0.1, ballistic), np.inf, 30, 30) == 99
