import pytest

from measure.roads import visits, write_network
from sumo_rhc.measure.road.network import Network
from sumo_rhc.measure.road.plain_roads import Turns

MAIN = "- a b c d"


def turns_of(folder, *routes, signalled=(), **lanes):
    """A road a-b-c-d with a ramp onto c and an exit from b. One car stands on c from the start."""
    edges = {"a": [100], "b": [200], "c": [300], "d": [400], "ramp": [50], "exit": [50]} | lanes
    turns = ["a b", "b c", "c d", "ramp c", "b exit"]
    network = Network.read(write_network(folder, edges, turns, signalled))
    return Turns(network, visits("c d", *routes))


@pytest.mark.parametrize("side", ["- ramp c d", "- a b exit"])
@pytest.mark.parametrize(("through", "road"), [(33, "abcd"), (32, "ab")])
def test_three_percent_may_join_or_leave_a_plain_road(tmp_path, side, through, road):
    assert "".join(turns_of(tmp_path, side, *[MAIN] * through).plain_road("a")) == road


@pytest.mark.parametrize(
    ("options", "roads"),
    [
        ({}, ["abcd"]),
        ({"signalled": ["c d"]}, ["abc", "d"]),
        ({"b": [200, 200]}, ["a", "b", "cd"]),
    ],
)
def test_a_plain_road_ends_at_a_light_or_where_the_lanes_change(tmp_path, options, roads):
    turns = turns_of(tmp_path, MAIN, **options)
    assert ["".join(road) for road in turns.plain_roads()] == roads
    assert "".join(turns.plain_road("d")) == roads[-1]


def test_the_busiest_plain_road_comes_first(tmp_path):
    turns = turns_of(tmp_path, MAIN, MAIN, "- ramp c d")
    assert list(turns.plain_roads()) == [("c", "d"), ("a", "b"), ("ramp",)]


@pytest.mark.parametrize(("length", "road"), [(0, "c"), (200, "bcd"), (201, "abcd")])
def test_a_road_is_extended_the_way_that_most_vehicles_took(tmp_path, length, road):
    turns = turns_of(tmp_path, MAIN, MAIN, "- ramp c d")
    assert "".join(turns.extended(("c",), length)) == road


def test_a_queue_has_room_on_every_lane_over_which_traffic_came(tmp_path):
    turns = turns_of(tmp_path, MAIN, "- ramp c d", b=[200, 200])
    assert [turns.room_behind(edge) for edge in "abc"] == [0, 100, 550]
