import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.control.fleet.hardware import DelayLine, Hardware, Radio, Sensors
from sumo_rhc.errors import InputError

STEP = 0.1  # s


def sensed(hardware, gaps, seed=1, delays=None):
    """For each step's row of true gaps: the gap, relative speed and speed that are reported."""
    sensors = Sensors(hardware, STEP, seed, 0.0 if delays is None else delays.max())
    memory = np.full((*sensors.memory_shape, gaps.shape[1]), np.nan)
    return np.array([sensors.read(gap, -gap / 10, 2 * gap, memory, delays) for gap in gaps])


def heard(hardware, followers, seed=1):
    """The step whose message car 0 uses at each step, counted from 1, or None."""
    radio = Radio(hardware, STEP, seed)
    memory, result = np.full((*radio.memory_shape, 3), np.nan), []
    for now, follower in enumerate(followers, 1):
        values = (np.full(3, float(now)),) * 3
        fresh, sent = radio.receive(values, np.array([follower, -1, -1]), np.arange(3.0), memory)
        result.append(int(sent[0][0]) if fresh[0] else None)
    return result


def listened(hardware, leaders):
    """The car and the step of the broadcast that car 2 uses at each step, from 1, or None."""
    radio = Radio(hardware, STEP, 1)
    memory, result = np.full((*radio.broadcast_shape, 3), np.nan), []
    for now, leader in enumerate(leaders, 1):
        values, serials = (np.arange(3.0), np.full(3, float(now))), np.arange(3.0)
        fresh, (car, step) = radio.listen(values, np.array([-1, -1, leader]), serials, memory)
        assert not fresh[:2].any()
        result.append((car[2], step[2]) if fresh[2] else None)
    return result


@given(st.floats(0.01, 10), st.integers(1, 50))
def test_lag_has_the_step_response_of_a_first_order_system(lag, steps):
    achieved = np.array([np.nan])
    for _ in range(steps):
        achieved = Hardware(lag=lag).lagged(np.array([2.0]), achieved, STEP)
    assert achieved[0] == pytest.approx(2 * (1 - math.exp(-steps * STEP / lag)))


@given(st.integers(0, 12))
def test_delay_reports_old_values_and_at_first_the_first(steps):
    gaps = 10.0 + np.arange(20)[:, None]
    old = 10.0 + np.maximum(np.arange(20) - steps, 0)
    seen = sensed(Hardware(delay=steps * STEP), gaps)[:, :, 0]
    assert seen == pytest.approx(np.column_stack([old, -old / 10, 2 * old]))


def test_each_car_may_have_a_lag_of_its_own():
    found = Hardware(lag=9).lagged(np.full(2, 3.0), np.full(2, 0.5), STEP, np.array([0, 0.4]))
    assert found == pytest.approx([3, 3 - 2.5 * math.exp(-0.25)])


def test_each_car_may_have_a_delay_of_its_own_even_between_two_steps():
    delays, time = np.array([0, 0.03, 0.2, 0.47]), STEP * np.arange(20)[:, None]
    seen = sensed(Hardware(), np.tile(10 + 3 * time, 4), delays=delays)[:, 0]
    assert seen == pytest.approx(10 + 3 * np.maximum(time - delays, 0))


@pytest.mark.parametrize("age", [0, 2, 1.3, -0.25])
def test_a_delay_line_follows_a_ramp_between_and_just_beyond_its_readings(age):
    line, memory = DelayLine(), np.full((4, 1, 1), np.nan)
    for now in range(7):
        line.add((np.array([3.0 * now]),), memory)
    assert line.recall(memory, age).item() == pytest.approx(3 * (6 - age))


def test_noise_is_white_with_the_stated_spread():
    seen = sensed(Hardware(gap_noise=0.5, relative_speed_noise=0.2), np.full((200, 200), 30.0))
    assert seen.mean(axis=(0, 2)) == pytest.approx([30, -3, 60], abs=0.01)
    assert seen.std(axis=(0, 2)) == pytest.approx([0.5, 0.2, 0], rel=0.02)
    assert abs(np.corrcoef(seen[1:, 0].ravel(), seen[:-1, 0].ravel())[0, 1]) < 0.02


def test_beyond_the_range_there_is_no_leader_and_no_noise():
    hardware = Hardware(sensor_range=80, gap_noise=1, relative_speed_noise=1)
    gap, relative_speed, _ = sensed(hardware, np.array([[80.0, 500.0]]))[0]
    assert (gap.tolist(), relative_speed.tolist()) == ([80, 80], [0, 0])


def test_latency_and_rate_give_the_last_message_that_has_arrived():
    assert heard(Hardware(), [1] * 3) == [1, 2, 3]
    assert heard(Hardware(v2v_latency=0.2), [1] * 5) == [None, None, 1, 2, 3]
    slow = Hardware(v2v_rate=2, v2v_latency=0.1, v2v_timeout=0)
    assert heard(slow, [1] * 12) == [None] * 5 + [5] * 5 + [10] * 2


def test_the_first_car_can_be_a_follower_too():
    nobody, values = np.empty((0, 5, 2)), (np.array([3.0, 5.0]),) * 3
    fresh, sent = Radio(Hardware(), STEP, 1).receive(values, np.array([-1, 0]), values[0], nobody)
    assert (fresh.tolist(), sent[0][1]) == ([False, True], 3)


def test_a_message_from_a_former_follower_is_not_used():
    assert heard(Hardware(v2v_latency=0.1), [1, 1, 2, 2, -1]) == [None, 1, None, 3, None]


@pytest.mark.parametrize(("latency", "period"), [(0, 1), (2, 1), (0, 4), (3, 5), (7, 2)])
def test_a_car_hears_the_last_broadcast_that_has_arrived_even_from_a_new_leader(latency, period):
    hardware = Hardware(v2v_latency=latency * STEP, v2v_rate=10 / period, v2v_timeout=0)
    leaders = [1] * 17 + [0] * 9 + [-1] * 2 + [1] * 5
    for now, found in enumerate(listened(hardware, leaders), 1):
        arrived = [sent for sent in range(period, now + 1, period) if sent + latency <= now]
        expected = (leaders[now - 1], arrived[-1]) if arrived else (0, 0)
        assert found == (expected if leaders[now - 1] >= 0 else None)


def test_a_broadcast_from_a_former_leader_is_not_used():
    used = listened(Hardware(v2v_loss=0.6), [0, 1] * 50)
    assert all(found in (None, ((now - 1) % 2, now)) for now, found in enumerate(used, 1))


@pytest.mark.parametrize("overdue", [0, 1, 3])
@pytest.mark.parametrize("sender", ["follower", "leader"])
def test_messages_are_lost_at_the_stated_rate_and_go_stale(overdue, sender):
    hardware = Hardware(v2v_loss=0.6, v2v_timeout=overdue * STEP)
    if sender == "follower":
        used = heard(hardware, [1] * 4000)
    else:
        used = [found and found[1] for found in listened(hardware, [1] * 4000)]
    ages = [now - sent for now, sent in enumerate(used, 1) if sent]
    assert max(ages) == overdue
    assert len(ages) / 4000 == pytest.approx(1 - 0.6 ** (overdue + 1), abs=0.03)


@pytest.mark.parametrize(
    ("device", "key", "value"),
    [(Sensors, "delay", 0.25), (Radio, "v2v_latency", 0.01), (Radio, "v2v_rate", 20)],
)
def test_times_between_two_steps_are_refused(device, key, value):
    with pytest.raises(InputError, match=rf"hardware\.{key} .* --step-length"):
        device(Hardware(**{key: value}), STEP, 1)
