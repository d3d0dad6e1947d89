import pytest

from measure.roads import write_network
from sumo_rhc.errors import InputError
from sumo_rhc.measure.road.network import Network


@pytest.mark.parametrize(
    ("permission", "for_cars"),
    [
        ("", True),
        ('allow="bus passenger"', True),
        ('allow="bus"', False),
        ('disallow="bus"', True),
        ('disallow="passenger"', False),
        ('disallow="all"', False),
    ],
)
def test_a_lane_is_for_cars_unless_they_are_kept_out(tmp_path, permission, for_cars):
    edge = f'<edge id="a"><lane id="a_0" index="0" speed="9" length="0" {permission}/></edge>'
    (lane,) = Network.read(write_network(tmp_path, {}, [], more=edge)).edges["a"]
    assert (lane.for_cars, lane.speed_limit, lane.length) == (for_cars, 9, 0.01)


@pytest.mark.parametrize("length", [-1, "inf", "nan", "long"])
def test_a_lane_of_no_real_length_is_refused(tmp_path, length):
    with pytest.raises(InputError, match="missing or wrong value"):
        Network.read(write_network(tmp_path, {"a": [length]}, []))


def test_another_file_is_no_network(tmp_path):
    (tmp_path / "routes.xml").write_text("<routes/>")
    with pytest.raises(InputError, match="holds <routes>, not a SUMO network"):
        Network.read(tmp_path / "routes.xml")


def test_the_way_between_two_edges_is_the_shortest_and_not_that_of_the_fewest(tmp_path):
    edges = {"a": [10], "long": [70], "b": [30], "c": [30], "d": [10]}
    turns = ["a long", "long d", "a b", "b c", "c d", "c a"]
    network = Network.read(write_network(tmp_path, edges, turns))
    assert network.way("a", "d") == ["a", "b", "c", "d"]
    assert network.way("d", "a") is None
