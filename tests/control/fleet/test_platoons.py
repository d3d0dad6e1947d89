import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.control.fleet.platoons import heads_within, places


@given(st.permutations(range(12)), st.sets(st.integers(0, 11)), st.permutations(range(12)))
def test_a_cars_place_is_the_number_of_cars_up_to_its_head(ahead, unlinked, seniority):
    """A permutation is a set of rings, some of which the unlinked cars cut open."""
    leader = [-1 if car in unlinked else other for car, other in enumerate(ahead)]
    found = places(np.array(leader), np.array(seniority, float))
    for car in range(12):
        string = [car]
        while leader[string[-1]] not in (-1, car):
            string.append(leader[string[-1]])
        head = string[-1] if leader[string[-1]] < 0 else min(string, key=seniority.__getitem__)
        assert (found[0][car], found[1][car]) == (string.index(head), head)


@given(st.lists(st.booleans(), min_size=1, max_size=30), st.integers(1, 6), st.randoms())
def test_no_string_is_longer_than_its_limit(linked, size, random):
    cars = np.arange(len(linked))
    leader = np.where(linked, (cars - 1) % len(cars), -1)  # a ring, if all are linked
    were_heads = np.array([random.random() < 0.3 for _ in cars])
    heads = heads_within(size, leader, cars.astype(float), were_heads)
    assert places(np.where(heads, -1, leader), cars.astype(float))[0].max() < size


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("H--------", "H---H---H"),
        ("H--H-H--", "H--H-H--"),  # none fits behind the one ahead
        ("H-H-H--", "H---H--"),
        ("HH--H", "H---H"),
        ("H-H-H-", "H---H-"),  # two could join, but not both
        ("H---H-H-", "H---H---"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_head_stays_one_until_its_whole_string_fits_behind_the_next(before, after, order):
    cars = np.arange(len(before))
    rows = cars[::order]  # of the cars, from the front
    leader, were_heads = np.append(-1, rows[:-1])[rows], np.array([*before])[rows] == "H"
    heads = heads_within(4, leader, cars[rows].astype(float), were_heads)
    assert "".join(np.where(heads[rows], "H", "-")) == after


def test_of_two_strings_that_could_each_join_only_one_behind_an_older_head_waits():
    leader, were_heads = np.array([-1, 0, 1, 2]), np.array([True, True, True, False])
    assert heads_within(4, leader, np.array([0.0, 1, 2, 3]), were_heads).tolist() == [1, 0, 1, 0]
    assert heads_within(4, leader, np.array([3.0, 2, 1, 0]), were_heads).tolist() == [1, 0, 0, 0]
