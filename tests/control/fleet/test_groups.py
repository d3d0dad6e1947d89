from collections import Counter

import numpy as np
import pytest
from pytest import approx
from scipy.stats import kstest

from sumo_rhc import InputError, State
from sumo_rhc.control.controller import Controller, Group
from sumo_rhc.control.draws import Choice, Uniform, equipment_draw
from sumo_rhc.control.fleet.groups import DELAY, LAG, Car, car_of, fleet_of, sample_of

ACC = Controller.load("acc")
IDS = [f"flow.{number}" for number in range(2000)]


def fleet(*groups):
    return fleet_of("mixed", groups)


def test_without_groups_every_car_has_the_fleets_law():
    assert car_of(ACC, 1, "a") == Car(None, ACC)
    assert sample_of(ACC) == [(1, Car(None, ACC))]


def test_groups_get_their_shares_at_any_penetration_and_their_named_vehicles():
    named = frozenset(IDS[:20])
    mixed = fleet(Group("a", 0.8, ACC), Group("b", 0, ACC, vehicles=named), Group("c", 0.2, ACC))
    groups = {name: car_of(mixed, 1, name).group for name in IDS}
    assert {name for name in IDS if groups[name] == "b"} == named
    for penetration in (0.3, 1):
        counts = Counter(groups[name] for name in IDS[20:] if equipment_draw(1, name) < penetration)
        deviation = (0.8 * 0.2 / counts.total()) ** 0.5
        assert counts["c"] / counts.total() == approx(0.2, abs=4 * deviation)


def test_each_parameter_and_each_seed_has_draws_of_its_own():
    draws = dict.fromkeys(("td", "s0", LAG, DELAY), Uniform((1, 2)))
    mixed = fleet(Group("a", 0.5, ACC, draws), Group("b", 0.5, ACC, draws))
    columns = []
    for seed in (1, 2):
        cars = [car_of(mixed, seed, name) for name in IDS]
        rows = [(c.controller.td, c.controller.s0, c.lag, c.delay, c.group == "a") for c in cars]
        columns += list(np.transpose(rows))
    assert all(kstest(column - 1, "uniform").pvalue > 0.001 for column in columns[:4])
    assert abs(np.corrcoef(columns) - np.eye(10)).max() < 4 / len(IDS) ** 0.5
    assert car_of(mixed, 2, IDS[-1]) == cars[-1]


def test_a_speed_limit_caps_only_the_set_speeds_above_it():
    mixed = fleet(Group("a", 1, ACC, {"v0": Choice((20, 30), (0.5, 0.5))}))
    limited = mixed.limited_to(25).limited_to(28)
    assert [car.controller.v0 for _, car in sample_of(limited)] == [20, 25]


def test_a_few_choices_are_sampled_in_full_with_their_weights():
    draws = {"td": Choice((1.2, 1.5, 9), (0.3, 0.7, 0)), LAG: Choice((0.1, 0.4), (0.6, 0.4))}
    mixed = fleet(Group("a", 0.25, ACC, draws), Group("b", 0.75, ACC), Group("c", 0, ACC))
    found = {(car.group, car.controller.td, car.lag): weight for weight, car in sample_of(mixed)}
    expected = {("a", 1.2, 0.1): 0.045, ("a", 1.2, 0.4): 0.03, ("a", 1.5, 0.1): 0.105}
    assert found == approx(expected | {("a", 1.5, 0.4): 0.07, ("b", 1, None): 0.75})


@pytest.mark.parametrize("other", [Uniform((0, 64)), Choice(tuple(range(64)), (1 / 64,) * 64)])
def test_any_other_group_is_sampled_at_the_middles_of_32_equal_parts(other):
    draws = {"td": Choice((1.2, 1.5), (0.25, 0.75)), "s0": other}
    weights, cars = zip(*sample_of(fleet(Group("a", 1, ACC, draws))), strict=True)
    assert weights == (1 / 32,) * 32
    assert sorted(car.controller.s0 for car in cars) == list(range(1, 64, 2))
    short = [car.controller.s0 for car in cars if car.controller.td == 1.2]
    assert len(short) == 8 and max(short) > 16  # in an order of its own


def test_a_fleet_of_groups_has_no_law_of_its_own():
    with pytest.raises(InputError, match="the fleet has groups"):
        fleet(Group("a", 1, ACC))(State.of(20, 0, 15, 30))
