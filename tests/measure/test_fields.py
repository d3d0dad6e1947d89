import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from measure.roads import write_network
from sumo_rhc.errors import InputError
from sumo_rhc.measure.fields import Field, Grid, edie_field
from sumo_rhc.measure.road.corridor import Corridor
from sumo_rhc.measure.road.network import Network


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    edges = {"ab": [200], "bc": [190], "ca": [210]}
    folder = tmp_path_factory.mktemp("ring")
    return Network.read(write_network(folder, edges, ["ab bc", "bc ca", "ca ab"]))


@pytest.fixture(scope="module")
def lane_drop(tmp_path_factory):
    """Two lanes for 510 m, a light, and one lane at 20 m/s for 490 m."""
    path = write_network(
        tmp_path_factory.mktemp("drop"), {"ab": [510, 510], "bc": [490]}, ["ab bc"], ["ab bc"]
    )
    path.write_text(path.read_text().replace('speed="30" length="490"', 'speed="20" length="490"'))
    return Network.read(path)


def circling(corridor, cars, speed, interval, instants=100):
    """Evenly spaced cars at one speed on a one-lane ring."""
    time, car = (grid.ravel() for grid in np.mgrid[:instants, :cars])
    distance = (speed * interval * time + car * corridor.length / cars) % corridor.length
    lanes, places = zip(*corridor.placements.items(), strict=True)
    starts = np.array([place.start for place in places])
    at = np.searchsorted(starts, distance, side="right") - 1
    columns = {"time": interval * time, "vehicle": car.astype(str), "lane": np.array(lanes)[at]}
    return pl.LazyFrame(columns | {"position": distance - starts[at], "speed": speed + 0.0 * time})


@settings(max_examples=8)
@given(cars=st.integers(1, 40), speed=st.floats(0, 40), interval=st.sampled_from([0.1, 1.0, 5.0]))
def test_a_field_conserves_vehicles_and_distance(ring, cars, speed, interval):
    corridor = Corridor.along(ring, ["ab", "bc", "ca"], closed=True)
    field = edie_field(circling(corridor, cars, speed, interval, 101), corridor)
    assert field.density.mean(axis=1) == approx(cars / corridor.length)
    assert field.flow.mean(axis=1) == approx(speed * cars / corridor.length)
    assert field.speed[np.isfinite(field.speed)] == approx(speed)


def test_cars_that_skip_cells_between_instants_still_fill_them(ring):
    corridor = Corridor.along(ring, ["ab", "bc", "ca"], closed=True)
    field = edie_field(circling(corridor, 10, corridor.length / 20, 1.0), corridor)
    assert field.density == approx(10 / corridor.length)


@pytest.mark.parametrize("sumo_drives", ["handover", "off"])
def test_lanes_and_shares_are_weighted_by_vehicle_time(lane_drop, tmp_path, sumo_drives):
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
    corridor = Corridor.along(lane_drop, ["ab"])
    both, left = edie_field(rows, corridor), edie_field(rows, corridor, lane=1, begin=50)
    cell = np.s_[:, int(105 / both.cell_length)]
    assert both.density[cell] == approx(4 / 2 / both.cell_length)
    assert both.speed[cell] == approx(0.1)
    assert both.equipped_share[cell] == approx(3 / 4)
    assert both.override_share[cell] == approx(2 / 3)
    assert left.density[cell] == approx(1 / left.cell_length)
    assert left.times[0] == 50
    with pytest.raises(InputError, match="Choose from: 0, 1"):
        edie_field(rows, corridor, lane=2)

    both.save(tmp_path / "field")
    np.testing.assert_equal(vars(Field.load(tmp_path / "field")), vars(both))


def test_another_file_is_no_field(tmp_path):
    (tmp_path / "field.npz").write_text("text")
    with pytest.raises(InputError, match="not a stored field"):
        Field.load(tmp_path / "field.npz")


def test_a_cell_has_the_mean_lanes_and_limit_of_its_road(lane_drop):
    rows = pl.LazyFrame({"time": [7.0], "lane": "ab_0", "position": 110.0, "speed": 0.0})
    corridor = Corridor.along(lane_drop, ["ab", "bc"])
    both, left = edie_field(rows, corridor), edie_field(rows, corridor, lane=1)
    assert both.lanes[19:22] == approx([2, 1.4, 1])
    assert left.lanes[19:22] == approx([1, 0.4, 0])
    assert both.speed_limit[19:22] == approx([30, 24, 20])
    assert (both.signals, both.closed, both.cell_duration) == ((510,), False, 1)
    assert both.equipped_share is both.override_share is None
    with pytest.raises(InputError, match="No vehicle was recorded"):
        edie_field(rows, corridor, begin=7.1)


@pytest.mark.parametrize(
    ("duration", "interval", "length", "shape"),
    [
        (1000, 0.5, 2000, (200, 80)),  # 5 s by 25 m
        (60, 0.5, 300, (40, 40)),
        (61, 0.5, 300, (41, 40)),
        (600, 30, 50e3, (20, 400)),
        (7 * 86400, 0.1, 200e3, (2500, 400)),
        (7 * 86400, 0.1, 1000, (9997, 40)),
    ],
)
def test_a_small_record_gets_smaller_cells_and_a_large_one_larger(
    duration, interval, length, shape
):
    assert Grid(300.0, 300 + duration - interval, interval, 0.0, length).shape == shape


@pytest.mark.parametrize("closed", [False, True])
def test_a_row_is_spread_over_the_road_that_it_drives_around_its_instant(closed):
    grid = Grid(
        100.0, 100 + 2 * 80, 2.0, 500.0, 400.0, closed
    )  # cells of 4 s by 10 m, and one of 2 s
    rows = pl.LazyFrame(
        {"time": [106.0, 260], "distance": [623.0, 503], "speed": [15.0, 8], "duration": 2.0}
    )
    field = grid.field(rows, np.full(40, 3.0))
    spent = np.zeros((41, 40))
    spent[1, 10:14] = np.array([2, 10, 10, 8]) / 15  # from 608 to 638 m
    spent[40, :2] = np.array([10, 1]) / 8
    spent[40, -1 if closed else 0] += 5 / 8  # from 495 m
    areas = 3 * 10 * np.r_[[4] * 40, 2][:, None]
    assert field.density == approx(spent / areas)
    assert field.flow[1] == approx(15 * spent[1] / areas[1])
    assert np.array_equal(np.isfinite(field.speed), spent > 0)
    assert field.times[[0, 1]] == approx([101, 105])
    assert field.positions[[0, -1]] == approx([505, 895])


def test_a_field_has_a_row_for_each_cell_and_can_be_cut_in_time():
    speed = np.array([[1.0, 2, 3], [4, np.nan, 6]])
    field = Field(np.array([0.0, 5]), np.array([10.0, 20, 40]), speed, flow=speed / 2)
    table = field.during(slice(1, 2)).table()
    assert table.columns == ["time", "position", "speed", "flow"]
    assert table.rows() == [(5, 10, 4, 2), (5, 20, None, None), (5, 40, 6, 3)]
