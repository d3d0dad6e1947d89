"""What the law sees and what comes of it, for cars whose true values are laid down."""

import numpy as np
import pytest
from pytest import approx

from sumo_rhc.control.controller import Controller, Group
from sumo_rhc.control.draws import Choice
from sumo_rhc.control.fleet.decider import Decider, Readings
from sumo_rhc.control.fleet.groups import DELAY, LAG, fleet_of
from sumo_rhc.control.fleet.hardware import Hardware
from sumo_rhc.control.memory import with_memory
from sumo_rhc.errors import InputError

STEP = 0.25


def decider(law, hardware=None, **options):
    fleet = law if isinstance(law, Controller) else Controller.load(law)
    return Decider(fleet, hardware or Hardware(), 0, STEP, **options)


def cars(serial=(0, 1, 2), **changes):
    """Each follows the one before it, and has its serial number as its id."""
    values = {"gap": 20.0, "relative_speed": 0.0, "speed": 15.0, "achieved": 0.0}
    values |= {"allowed_speed": 40.0, "driven": True, "leader_row": np.arange(len(serial)) - 1}
    arrays = {key: np.full(len(serial), value) for key, value in (values | changes).items()}
    return Readings([str(each) for each in serial], np.array(serial, float), **arrays)


def fleet(**laws):
    """Car n is in the n-th group. Each is a law, and the one value of each of its draws."""
    groups = []
    for n, (name, (law, values)) in enumerate(laws.items()):
        draws = {key: Choice((value,), (1.0,)) for key, value in values.items()}
        groups.append(Group(name, 1 / len(laws), Controller.load(law), draws, frozenset([str(n)])))
    return fleet_of("mixed", tuple(groups))


@with_memory(steps=0.0, first=lambda state: state.gap)
def counting(state, memory):
    memory.steps += 1
    return 100 * memory.first + memory.steps


def listening(state):
    return -7.0 + 0 * state.leader_command


def cooperating(state):
    return 0 * state.follower_gap


@pytest.mark.parametrize(("s0", "least"), [(3.0, 0.06), (0.0, 0.01)])
def test_the_law_sees_a_positive_gap_within_range_and_the_lower_free_speed(s0, least):
    law = Controller.load("linear-acc", {"s0": s0, "v0": 30.0, "td": 1.5})
    true = cars(gap=[-1, 40, np.inf], allowed_speed=[40, 20, 40], achieved=[np.nan, 1, 2])
    decision = decider(law).decide(true)
    assert decision.state.gap == approx([least, 40, 200])
    assert decision.state.free_speed.tolist() == [30, 20, 30]
    assert decision.state.acceleration.tolist() == [0, 1, 2]
    assert decision.following.tolist() == [True, False, False]


def test_a_memory_stays_with_its_car_as_others_come_and_go():
    decide = decider(counting).decide
    decide(cars([5, 3, 8], gap=[5.0, 3.0, 8.0]))
    assert decide(cars([9, 8, 5, 4])).asked.tolist() == [2001, 802, 502, 2001]
    assert decide(cars([5, 3], gap=7.0)).asked.tolist() == [503, 701]


def test_a_law_that_takes_a_car_back_starts_afresh():
    decide = decider(counting).decide
    decide(cars(driven=[True, False, True]))
    assert decide(cars(gap=7.0)).asked.tolist() == [2002, 701, 2002]


def test_each_group_has_its_own_law_parameters_and_hardware():
    def proportional(state, gain=1.0):
        return gain * state.gap

    slow = {"gain": 0.5, LAG: 0.4, DELAY: 0.6, "td": 3.0}
    mixed = fleet(slow=(proportional, slow), plain=(proportional, {}), other=(counting, {}))
    decide = decider(mixed, Hardware(delay=0.25)).decide
    for gap in range(10, 16):
        decision = decide(cars(gap=float(gap)))
    assert decision.asked == approx([0.5 * 12.6, 14, 1006])
    assert decision.acceleration == approx([6.3 * (1 - np.exp(-STEP / 0.4)), 14, 1006])
    assert decision.td.tolist() == [3, 1, 1]


def test_only_a_command_that_was_carried_out_is_broadcast():
    decide = decider(listening, Hardware(lag=0.5)).decide
    first = cars(range(5), driven=[True, True, False, True, True])
    first.max_deceleration = 4.0
    expected = decide(first).acceleration[0]
    assert expected == approx(-4 * (1 - np.exp(-0.5)))
    achieved = expected + np.array([0, 1e-4, 0, 1e-6, 0])
    state = decide(cars(range(5), achieved=achieved)).state
    assert state.leader_acceleration == approx([0, *achieved[:4]])
    assert state.leader_command == approx([0, -4, achieved[1], achieved[2], -4])


def test_a_link_needs_a_leader_in_sight_and_a_radio_at_both_ends():
    state = decider(listening).decide(cars(range(4), gap=[20, 199, 201, 20])).state
    assert state.leader_connected.tolist() == [False, True, False, True]
    mixed = fleet(a=(listening, {}), b=(listening, {}), c=("acc", {}), d=(listening, {}))
    state = decider(mixed).decide(cars(range(4))).state
    assert state.leader_connected.tolist() == [False, True, False, False]


def test_a_full_platoon_ends_and_the_next_car_heads_a_new_one():
    law = Controller.load(listening)
    limited = Controller(law.name, law.law, law.parameters, max_platoon_size=3)
    state = decider(limited).decide(cars(range(5))).state
    assert state.place.tolist() == [0, 1, 2, 0, 1]
    assert state.leader_connected.tolist() == [False, True, True, False, True]
    assert decider(lambda state: state.place).decide(cars()).asked.tolist() == [0, 1, 2]


def test_cars_cooperate_in_pairs_that_both_follow_and_are_driven_by_the_law():
    gap, driven = [20.0, 21, 90, 23, 24, 25], [True] * 5 + [False]
    true = cars(range(6), gap=gap, driven=driven, speed=np.arange(6.0), relative_speed=-1.0)
    state = decider(cooperating).decide(true).state
    assert state.cooperating.tolist() == [True, False, False, True, False, False]
    assert state.follower_gap.tolist() == [21, 21, 90, 24, 24, 25]
    assert state.follower_speed.tolist() == [1, 1, 2, 4, 4, 5]
    assert state.follower_relative_speed.tolist() == [-1, 0, 0, -1, 0, 0]


@pytest.mark.parametrize("gaps", [[20.0, 9, 14], [20.0, 14, 9]])
def test_at_a_merge_the_nearer_follower_counts(gaps):
    state = decider(cooperating).decide(cars(gap=gaps, leader_row=[-1, 0, 0])).state
    assert state.follower_gap[0] == 9


def test_a_candidate_may_have_no_answer_though_a_real_car_must():
    def root(state, value=-1.0):
        return np.sqrt(value) + 0 * state.gap

    trying = decider(root, candidates={"value": np.array([9.0, -4.0, 16.0])})
    assert trying.decide(cars()).asked == approx([3, np.nan, 4], nan_ok=True)
    with pytest.raises(InputError, match="returned NaN"):
        decider(root).decide(cars())


def test_what_is_laid_down_as_heard_replaces_the_radio():
    assert not decider(listening, heard={}).decide(cars()).state.leader_connected.any()
    state = decider(listening, heard={"place": np.full(3, 7)}).decide(cars()).state
    assert state.place.tolist() == [7, 7, 7]
