"""What is found out about a law before any simulation."""

import numpy as np
import pytest
from pytest import approx

from sumo_rhc import InputError, from_cost, with_memory
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.paper import BUILT_IN
from sumo_rhc.control.trials import require_equilibrium

CHOSEN = {"v0": 30, "td": 1.5, "s0": 3}


def shown_by(trial, parameters=CHOSEN):
    """The states that a trial shows to a law."""
    states = []
    trial(Controller.load(lambda state: states.append(state) or state.gap - 9, parameters))
    return states


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_law_keeps_the_rules(name):
    Controller.load(name).check()


@pytest.mark.parametrize(
    "rarely",
    [
        lambda state: state.gap < 0.6,
        lambda state: state.gap > 190,
        lambda state: state.relative_speed < -10,
        lambda state: abs(state.relative_speed + 3) < 1,
        lambda state: state.speed == 0,
    ],
)
def test_a_field_that_is_read_only_in_a_rare_state_is_found(rarely):
    assert "place" in Controller.load(lambda s: s.place if rarely(s).any() else 0).reads


@with_memory(last=0.0)
def coupled_through_memory(state, memory):
    answer, memory.last = memory.last, state.speed.mean()
    return answer


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda state: np.random.default_rng().random(), "differently from call to call"),
        (lambda state: state.leader_command.mean(), "couples its cars"),
        (lambda state: state.place.sum(), "couples its cars"),
        (lambda state: np.cumsum(state.gap), "couples its cars"),
        (lambda state: np.arange(state.gap.size), "couples its cars"),
        (lambda state: state.gap.size, "couples its cars"),
        (lambda s: np.clip(s.gap - 1 - s.speed + s.acceleration.mean(), -3, 3), "couples its cars"),
        (coupled_through_memory, "couples its cars"),
    ],
)
def test_a_law_that_draws_numbers_or_couples_cars_is_refused(law, message):
    with pytest.raises(InputError, match=message):
        Controller.load(law).check()


def test_a_law_is_not_refused_for_states_that_may_never_come():
    Controller.load(lambda state: np.sqrt(state.relative_speed)).check()
    Controller.load(lambda state: state.gap * [1, 1, 1]).check()


def test_the_crowd_that_a_law_is_checked_on_could_be_traffic():
    states = shown_by(Controller.check)
    cars = {key: np.hstack([vars(s)[key] for s in states[1:]]) for key in vars(states[0])}
    speed, desired = cars["speed"], 4 + 1.5 * cars["speed"]
    assert len(set(speed)) == 24
    assert 3 <= speed.min() < 9 and 21 < speed.max() <= 27
    for gap, change in (("gap", "relative_speed"), ("follower_gap", "follower_relative_speed")):
        assert abs(np.log2(cars[gap] / desired)).max() <= 1
        assert abs(cars[change]).max() <= 1
    assert cars["follower_speed"] + cars["follower_relative_speed"] == approx(speed)
    assert set(cars["place"]) == {1, 2, 3}
    crawling = shown_by(Controller.check, {"v0": 1, "s0": 0})
    assert all(state.gap.min() > 0 for state in crawling)


def test_an_equilibrium_is_sought_from_half_the_standstill_gap_and_between_rest_and_free_speed():
    [state] = shown_by(require_equilibrium)
    assert (state.gap.min(), state.gap.max()) == approx((1.5, 200))
    assert (state.speed.min(), state.speed.max()) == approx((1.5, 28.5))
    require_equilibrium(Controller.load(lambda state: state.gap - 0.15, {"s0": 0}))


@pytest.mark.parametrize(
    "law",
    [
        lambda state: 1,
        lambda state: -1,
        lambda state: 20 - state.gap,
        lambda state: np.sign(state.gap - 48),  # only where the mode changes
    ],
)
def test_a_law_that_keeps_no_gap_is_refused(law):
    with pytest.raises(InputError, match="no equilibrium"):
        require_equilibrium(Controller.load(law, CHOSEN))


@pytest.mark.parametrize(
    ("changes", "message"), [({"w": -1}, "finds no minimum"), ({"c": 0}, "no equilibrium")]
)
def test_a_solved_cost_needs_a_minimum_and_an_equilibrium(changes, message):
    @from_cost(solve=True)
    def cost(state, acceleration, c=0.01, w=1.0):
        return c * (state.gap - 1 - state.speed) ** 2 + w**0.5 * acceleration**2

    Controller.load(cost).check()
    with pytest.raises(InputError, match=message):
        Controller.load(cost, changes).check()
