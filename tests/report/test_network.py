"""The map of a network and the film on it, from trajectories that are made up."""

import io

import numpy as np
import polars as pl
import pytest
from PIL import Image
from pytest import approx

from sumo_rhc.measure.road.places import lane_shapes, pieces_of
from sumo_rhc.report.common.network_plots import film_of, network_plot

# The edge `a` runs 150 m east and then 150 m north, but SUMO drives it as 150 m in all.
NET = """<net>
    <edge id="a">
        <lane id="a_0" length="150" shape="1000,500 1150,500 1150,650"/>
        <lane id="a_1" length="150" shape="1000,500 1150,500 1150,650"/>
    </edge>
    <edge id="b"><lane id="b_0" length="100" shape="1150,650,7 1070,590,7"/></edge>
</net>"""
ROWS = [
    ("a_0", 10.0, 30.0, "cruising", False),
    ("a_1", 40.0, 20.0, "following", True),
    ("a_0", 60.0, 5.0, "handover", None),
    ("a_0", 95.0, 3.0, None, None),
    ("b_0", 70.0, 10.0, "following", True),
]
# Each piece at 0, 20 and 50 m from its start.
FIRST = [[1000, 500], [1040, 500], [1100, 500]]
BEND = [[1100, 500], [1140, 500], [1150, 550]]
LAST = [[1110, 620], [1094, 608], [1070, 590]]


@pytest.fixture
def shapes(tmp_path):
    (tmp_path / "n.net.xml").write_text(NET)
    return lane_shapes(tmp_path / "n.net.xml")


def test_each_piece_of_road_is_drawn_at_its_place_with_its_own_speed_and_shares(shapes):
    rows = pl.LazyFrame(ROWS, ["lane", "position", "speed", "mode", "overridden"], orient="row")
    panels = network_plot(pieces_of(rows, shapes), shapes).figure.axes[:3]
    expected = {  # in the order of drawing: the worst lies on top
        "mean speed": ([90, 36, 14.4], [FIRST, LAST, BEND]),
        "law overridden": ([50, 100], [FIRST, LAST]),
        "handed over or off": ([100], [BEND]),
    }
    assert [panel.get_title() for panel in panels] == list(expected)
    for panel, (values, places) in zip(panels, expected.values(), strict=True):
        pieces, roads = panel.collections
        assert pieces.get_array().tolist() == approx(values)
        assert pieces.get_clim() == approx((0, max(values)))
        assert np.array(pieces.get_segments())[:, [0, 2, -1]] == approx(np.array(places))
        assert roads.get_segments()[2].tolist() == [[1150, 650], [1070, 590]]
        assert panel.viewLim.contains(1000, 500) and panel.viewLim.contains(1150, 620)


def test_a_car_in_the_film_drives_east_and_then_north(shapes):
    cars = {"time": [0.0, 2, 4], "position": [15.0, 75, 105], "speed": 20.0}
    film = film_of(pl.LazyFrame(cars | {"lane": "a_0", "equipped": True}), shapes)
    gif, frames = Image.open(io.BytesIO(film.gif)), []
    for index in range(3):
        gif.seek(index)
        frames.append(np.array(gif.convert("L"), float)[30:])  # below the clock
    background = np.median(frames, axis=0)
    start, corner, end = (np.argwhere(abs(frame - background) > 60).mean(0) for frame in frames)
    metre = (corner - start)[1] / 120  # in pixels, whose rows count downwards
    assert metre > 1
    assert corner - start == approx([0, 120 * metre], abs=2)
    assert end - corner == approx([-60 * metre, 0], abs=2)
    assert "every 2 s" in film.caption
