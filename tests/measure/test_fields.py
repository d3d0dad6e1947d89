import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from measure.roads import build
from sumo_rhc.errors import InputError
from sumo_rhc.measure.fields import MAX_CELLS, Field, Grid, edie_field
from sumo_rhc.measure.road.corridor import Corridor, find_corridor
from sumo_rhc.measure.road.network import Network


@pytest.fixture(scope="module")
def fork(tmp_path_factory):
    """A two-lane road a-b-c-d with a short middle edge, and an exit c-e."""
    places = {"a": (0, 0), "b": (500, 0), "c": (530, 0), "d": (1000, 0), "e": (900, -200)}
    nodes = {name: (*place, "priority") for name, place in places.items()}
    edges = {"ab": 2, "bc": 2, "cd": 2, "ce": 1}
    return Network.read(build(tmp_path_factory.mktemp("fork"), nodes, edges))


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    nodes = {"a": (0, 0, "priority"), "b": (200, 0, "priority"), "c": (100, 170, "priority")}
    return Network.read(build(tmp_path_factory.mktemp("ring"), nodes, {"ab": 1, "bc": 1, "ca": 1}))


def visits(*routes):
    rows = [
        (float(time), str(vehicle), f"{edge}_0")
        for vehicle, route in enumerate(routes)
        for time, edge in enumerate(route.split())
    ]
    return pl.LazyFrame(rows, ["time", "vehicle", "lane"], orient="row")


def circling(corridor, cars, speed, interval, instants=100):
    """Evenly spaced cars at one speed on a one-lane ring."""
    time, car = (grid.ravel() for grid in np.mgrid[:instants, :cars])
    distance = (speed * interval * time + car * corridor.length / cars) % corridor.length
    lanes, places = zip(*corridor.placements.items(), strict=True)
    starts = np.array([place.start for place in places])
    at = np.searchsorted(starts, distance, side="right") - 1
    columns = {"time": interval * time, "vehicle": car.astype(str), "lane": np.array(lanes)[at]}
    return pl.LazyFrame(columns | {"position": distance - starts[at], "speed": speed + 0.0 * time})


def test_the_busiest_route_includes_edges_that_were_never_recorded(fork):
    corridor = find_corridor(fork, visits("ab cd", "ab cd", "ab bc ce"))
    assert (corridor.edges, corridor.closed) == (("ab", "bc", "cd"), False)
    assert corridor.lane_counts == {"ab": 2, "bc": 2, "cd": 2}
    assert corridor.length == pytest.approx(1000, abs=0.5)  # node to node, so with the junctions
    rows = pl.LazyFrame({"lane": ["cd_1", "ce_0"], "position": [fork.length("cd"), 5.0]})
    assert list(corridor.locate(rows).collect()["distance"]) == pytest.approx([corridor.length])


@pytest.mark.parametrize(
    ("start", "end", "edges"),
    [("bc", "ce", ("bc", "ce")), (None, "ce", ("ab", "bc", "ce")), ("bc", None, ("bc", "cd"))],
)
def test_either_end_can_be_chosen(fork, start, end, edges):
    assert find_corridor(fork, visits("ab cd", "ab cd", "ab ce"), start, end).edges == edges


@pytest.mark.parametrize(
    ("route", "start", "end", "message"),
    [
        ("ab", "abb", None, "Did you mean 'ab'"),
        ("ab", "cd", "ab", "No road leads"),
        ("ab", "ce", None, "No vehicle drove"),
        ("xy", None, None, "'xy_0'.*simulated on"),
    ],
)
def test_a_corridor_that_does_not_exist_is_refused(fork, route, start, end, message):
    with pytest.raises(InputError, match=message):
        find_corridor(fork, visits(route), start, end)


@pytest.mark.parametrize("routes", [["bc ca ab bc ca"], ["ab bc", "bc ca", "ca ab"]])
def test_a_ring_is_closed_even_before_anyone_has_lapped_it(ring, routes):
    corridor = find_corridor(ring, visits(*routes))
    assert (corridor.edges, corridor.closed) == (("ab", "bc", "ca"), True)


@settings(max_examples=15)
@given(cars=st.integers(1, 40), speed=st.floats(0, 40), interval=st.sampled_from([0.1, 1.0, 5.0]))
def test_a_field_conserves_vehicles_and_distance(ring, cars, speed, interval):
    corridor = Corridor.along(ring, ["ab", "bc", "ca"], closed=True)
    field = edie_field(circling(corridor, cars, speed, interval, 101), corridor)
    assert field.density.mean(axis=1) == pytest.approx(cars / corridor.length)
    assert field.flow.mean(axis=1) == pytest.approx(speed * cars / corridor.length)
    assert field.speed[np.isfinite(field.speed)] == pytest.approx(speed)


def test_cars_that_skip_cells_between_instants_still_fill_them(ring):
    corridor = Corridor.along(ring, ["ab", "bc", "ca"], closed=True)
    field = edie_field(circling(corridor, 10, corridor.length / 20, 1.0), corridor)
    assert field.density == pytest.approx(10 / corridor.length)


@pytest.mark.parametrize("sumo_drives", ["handover", "off"])
def test_lanes_and_shares_are_weighted_by_vehicle_time(fork, tmp_path, sumo_drives):
    cars = pl.LazyFrame(
        {
            "lane": ["ab_0", "ab_0", "ab_0", "ab_1"],
            "equipped": [True, True, True, False],
            "mode": ["following", sumo_drives, "following", None],
            "overridden": [True, False, False, None],
            "speed": [0.0, 0.0, 0.0, 0.4],
        }
    )
    rows = pl.LazyFrame({"time": np.arange(100.0), "position": 105.0}).join(cars, how="cross")
    corridor = Corridor.along(fork, ["ab"])
    both, left = edie_field(rows, corridor), edie_field(rows, corridor, lane=1, begin=50)
    cell = np.s_[:, int(105 / both.cell_length)]
    assert both.density[cell] == pytest.approx(4 / 2 / both.cell_length)
    assert both.speed[cell] == pytest.approx(0.1)
    assert both.equipped_share[cell] == pytest.approx(3 / 4)
    assert both.override_share[cell] == pytest.approx(2 / 3)
    assert left.density[cell] == pytest.approx(1 / left.cell_length)
    assert left.times[0] == 50
    with pytest.raises(InputError, match="Choose from: 0, 1"):
        edie_field(rows, corridor, lane=2)

    both.save(tmp_path / "field")
    np.testing.assert_equal(vars(Field.load(tmp_path / "field")), vars(both))


def test_a_week_on_a_long_road_has_a_bounded_grid():
    assert np.prod(Grid(0.0, 7 * 86400.0, 0.1, 0.0, 200e3).shape) <= MAX_CELLS


def test_another_file_is_no_field(tmp_path):
    (tmp_path / "field.npz").write_text("text")
    with pytest.raises(InputError, match="not a stored field"):
        Field.load(tmp_path / "field.npz")
