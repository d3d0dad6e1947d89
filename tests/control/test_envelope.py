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


def begun_early(envelope, room, speed, ahead, command):
    values = np.array([[command], [room], [speed], [ahead], [1.5], [4.5]])
    return envelope.begun_early(*values)[0]


@pytest.mark.parametrize("ballistic", [False, True])
@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
def test_soft_brakes_do_behind_a_steady_leader_that_is_seen_in_time(step, ballistic):
    ahead, closing = (each.ravel() for each in np.mgrid[0:20:0.5, 8:26:2])
    envelope, ones = Envelope(step, ballistic), np.ones(ahead.size)
    room, speed, hardest = 400 * ones, ahead + closing, 0 * ones
    brakes = np.outer([4.5, 9], ones)
    for _ in range(round(80 / step)):
        early = envelope.begun_early(speed, room, speed, ahead, 1.5 * ones, brakes[0])
        new = envelope.bound(early, room, speed, ahead, brakes, brakes).clip(0)
        room = room + (ahead - ((speed + new) / 2 if ballistic else new)) * step
        speed, hardest = new, np.maximum(hardest, (speed - new) / step)
    assert hardest[ahead == 0] == pytest.approx(1.5) and room.min() > -1e-6
    # A stop in whole steps takes up to 4.5 step² / 8 more room than a moving leader's does.
    assert hardest.max() <= 1.5 + 4.5 / 8 + 1e-6


@pytest.mark.parametrize(("speed", "lowered"), [(29.9, False), (30.1, True)])
def test_soft_brakes_start_early_only_where_ordinary_ones_would_ask_for_more(speed, lowered):
    # Behind a leader at 20 m/s, 4.5 m/s² times closing speed over speed is 1.5 m/s² at 30 m/s.
    assert (begun_early(Envelope(0.1, True), 40, speed, 20, speed) < speed) == lowered


def test_too_late_for_soft_brakes_a_car_brakes_evenly_and_no_harder_than_ordinarily():
    envelope = Envelope(0.1, True)
    assert (20 - begun_early(envelope, 80, 20, 0, 20)) / 0.1 == pytest.approx(400 / 160, rel=0.01)
    assert (20 - begun_early(envelope, 20, 20, 0, 20)) / 0.1 == pytest.approx(4.5)


@pytest.mark.parametrize(("more", "lowered"), [(-1, True), (1, False)])
def test_soft_braking_starts_no_earlier_than_it_must(more, lowered):
    # From 35 to 30 m/s behind 20 m/s, where the gap for ordinary braking takes over.
    needed = (15**2 - 10**2) / (2 * 1.5) + (30**2 - 20**2) / (2 * 4.5) + 35 * 0.1
    assert (begun_early(Envelope(0.1, True), needed + more, 35, 20, 35) < 35) == lowered
