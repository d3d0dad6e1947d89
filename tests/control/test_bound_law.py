"""Calling a law whose parameters differ from car to car, or are whole numbers."""

import numpy as np
import pytest
from pytest import approx

from sumo_rhc import InputError, State, with_memory
from sumo_rhc.control.controller import Controller

STATE = State.of([10, 20, 30, 40], 0, 15, 30)
GAINS = np.array([3.0, 5.0, 3.0, 7.0])


@pytest.mark.parametrize("default", [0.0, 4.0])
@pytest.mark.parametrize(
    ("use", "calls"),
    [(lambda k: k, 1), (float, 3), (np.max, 3), (np.mean, 3)],
    ids=["takes arrays", "fails on arrays", "takes the largest", "takes the mean"],
)
def test_each_car_gets_its_own_value_in_as_few_calls_as_the_law_allows(use, calls, default):
    seen = []

    @with_memory(total=0.0)
    def adding(state, memory, k=default):
        seen.append(k)
        memory.total += use(k) * state.gap
        return memory.total

    law = Controller.load(adding)
    assert law(STATE, None, {"k": GAINS, "v0": GAINS}) == approx([30, 100, 90, 280])
    memory, seen[:] = law.new_memory(STATE), []
    law(STATE, memory, {"k": GAINS})
    assert law(STATE, memory, {"k": GAINS}) == approx([60, 200, 180, 560])
    assert len(seen) == 2 * calls


def test_a_law_is_tried_with_arrays_only_if_cars_differ_and_only_near_its_own_values():
    seen = []
    law = Controller.load(lambda state, k=4.0: seen.append(k) or 0)
    law(STATE)
    assert seen == [4]
    law(STATE, None, {"k": GAINS})
    tried = np.hstack(seen[:-1])
    assert tried.min() >= 4 and tried.max() <= 5


def test_a_whole_number_stays_one_where_the_default_is_one():
    def counting(state, n=3, k=1.0):
        return len(range(n)) * np.reciprocal(k)

    assert Controller.load(counting, {"n": 5.0, "k": 4.0})(STATE)[0] == 1.25
    with pytest.raises(InputError, match=r"parameter n is 2\.5\. Choose a whole number"):
        Controller.load(counting, {"n": 2.5})(STATE)
    for law in (lambda state, n=3: 1 / 0, lambda state, n=3.0: len(range(n))):
        with pytest.raises(InputError, match="use NumPy"):
            Controller.load(law, {"n": 2.5})(STATE)


def test_a_law_without_memory_keeps_no_rows_and_ignores_them():
    law = Controller.load(lambda state: state.gap)
    assert law.new_memory(STATE).shape == (0, 4)
    assert law(STATE, law.new_memory(STATE)) == approx(STATE.gap)


def test_a_law_is_first_tried_slow_middling_and_fast_at_its_desired_gaps():
    state = Controller.load("acc", {"v0": 30, "td": 1.5, "s0": 3}).near_equilibrium()
    assert (state.speed, state.gap) == (approx([3, 15, 27]), approx([7.5, 25.5, 43.5]))
    assert state.relative_speed == approx([0, -0.5, 0.5])
