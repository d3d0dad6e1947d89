"""What a probe chooses from the traffic that its pilot run saw."""

import math
from dataclasses import replace

import polars as pl
import pytest
from pytest import approx

import sumo_rhc
from queues import CAR, network, traffic
from sumo_rhc.control.controller import Controller
from sumo_rhc.experiments.probe.pilot import Pilot, choose, run_pilot, set_up
from sumo_rhc.scenario.settings_file import load_settings

ROAD = {"a": 1000}  # its queue must fill 450 m
WIDE = Controller.load("acc", {"td": 2.0, "s0": 4.0})


def chosen(rows, given=(), law=WIDE, roads=(ROAD,), times=(0, 300, 1800), min_gap=2.5):
    """The vehicles are 5 m long in the mean, and keep 1.2 s."""
    short, long = (replace(CAR, length=length, min_gap=min_gap) for length in (4, 8))
    kinds = [replace(short, count=30), replace(long, count=10)]
    settings = load_settings("motorway", {"probe": {}, **dict(given)})
    return choose(settings, law, Pilot(network(*roads), rows, kinds, *times))


# A queue at v lets v / (7.5 + 1.2 v) through, and holds 450 / (7.5 + 1.2 v) vehicles.
@pytest.mark.parametrize(
    ("demand", "end", "speed"),
    [
        (0.6, 1800, 4.0),
        (0.4, 1800, 2.8),  # 65% of the demand pass at 2.83 m/s
        (0.4, 900, 2.5),  # it fills in 30% of the time at 2.56 m/s
        (0.25, 900, 1.0),  # even that takes 43% of the time
    ],
)
def test_the_speed_is_the_highest_at_which_a_queue_soon_forms(demand, end, speed):
    setup = chosen(traffic(ROAD, demand), times=(0, 300, end))
    probe = setup.settings.probe
    assert (probe.speed, probe.amplitude, probe.period) == (speed, approx(speed / 4), 60)
    assert (setup.demand, setup.settings.simulation.end, setup.notes) == (approx(demand), end, ())


@pytest.mark.parametrize(
    ("min_gap", "td", "s0", "penetration", "speed"),
    [
        (2.5, 1.0, 1.0, 0.0, 2.1),  # that of the equipped fleet serves every rate
        (2.5, 1.0, 4.0, 1.0, 2.6),  # a wider gap is not counted on
        (6.0, 0.5, 0.5, 0.5, 1.6),
        (6.0, 0.5, 0.5, 0.25, 3.4),  # unless it is less than half of this rate's own
    ],
)
def test_shorter_gaps_of_the_law_lower_the_speed(min_gap, td, s0, penetration, speed):
    law = Controller.load("acc", {"td": td, "s0": s0})
    setup = chosen(traffic(ROAD, 0.4), {"fleet.penetration": penetration}, law, min_gap=min_gap)
    assert setup.settings.probe.speed == speed


def test_the_zone_swings_as_the_user_asks():
    asked = {"speed": 5.0, "amplitude": 0.7, "period": 90.0, "start": 40.0}
    given = {f"probe.{key}": value for key, value in asked.items()} | {"simulation.end": 500}
    setup = chosen(traffic(ROAD, 0.1), given, times=(40, 270, 500))
    assert {key: getattr(setup.swing, key) for key in asked} == asked
    assert (setup.swing.zone_length, setup.settings.simulation.end) == (100, 500)
    with pytest.raises(sumo_rhc.InputError, match="amplitude below the speed"):
        chosen(traffic(ROAD, 0.1), given | {"probe.amplitude": 5.0})


@pytest.mark.parametrize(
    ("busy", "times", "given", "start", "end"),
    [
        ((120, 300), (0, 900, math.inf), {}, 0, 1800),
        ((170, 300), (100, 300, 1500), {}, 100, 1500),
        ((270, 600), (0, 900, 9000), {}, 300, 2100),
        ((570, 760), (0, 760, 1600), {}, 600, 1600),
        ((570, 900), (0, 900, 9000), {"probe.start": 0}, 0, 1800),
    ],
)
def test_the_zone_is_switched_on_once_there_is_traffic(busy, times, given, start, end):
    rows = pl.concat([background(times[1]), traffic(ROAD, 0.4, *busy)])
    setup = chosen(rows, given, times=times)
    assert (setup.settings.probe.start, setup.settings.simulation.end) == (start, end)
    assert setup.demand == approx(0.4)


def background(end):
    """A car that stands beyond the stretch, so that the rows have every instant."""
    times = pl.DataFrame({"time": [float(time) for time in range(0, end, 2)]})
    return times.with_columns(position=990.0, speed=0.0, vehicle=pl.lit("0"), lane=pl.lit("a_0"))


def test_a_late_start_leaves_less_time_for_the_queue_to_form():
    rows = pl.concat([background(600), traffic(ROAD, 0.4, 270, 600)])
    setup = chosen(rows, times=(0, 600, 1000))
    assert (setup.settings.probe.speed, setup.settings.simulation.end) == (2.5, 1200)
    assert "ends at 1000 s, too soon for a probe, which ran on to 1200 s" in setup.notes[0]


def test_less_than_half_a_count_of_traffic_is_not_relied_on():
    rows = pl.concat([background(740), traffic(ROAD, 0.4, 570, 740)])
    assert "No queue would form" in chosen(rows, times=(0, 740, 1800))


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ((1000, 0.25), (1000, 0.3)),
        ((500, 0.3), (900, 0.25)),
        ((2000, 0.25), (900, 0.3)),  # 900 m are enough
        ((1000, 0.6), ((1000, 1000), 0.25)),  # and so are 1,200 veh/h a lane
    ],
)
def test_the_site_is_on_the_longest_and_busiest_road(worse, better):
    roads = {"a": worse[0]}, {"b": better[0]}
    rows = pl.concat([traffic(roads[0], worse[1]), traffic(roads[1], better[1])])
    assert chosen(rows, {"probe.speed": 2}, roads=roads).site.edge == "b"


@pytest.mark.parametrize(
    ("flow", "end", "words"),
    [
        (0.2, 900, ["carried 720 veh/h", "at 3.6 km/h lets 414 through", "--scale 1.5,"]),
        (0.05, 900, ["edge 'a'", "--scale 5,"]),  # for twice what the slowest queue lets through
        (0.5, 200, ["through. Choose a --begin"]),
    ],
)
def test_too_little_demand_says_how_much_more_is_needed(flow, end, words):
    quiet = {"b": 1000}
    rows = pl.concat([traffic(ROAD, flow), traffic(quiet, 0.02)])
    reason = chosen(rows, {"simulation.end": end}, roads=(ROAD, quiet), times=(0, 300, end))
    assert [word for word in words if word not in reason] == []


def test_without_a_busy_plain_road_it_says_which_is_missing():
    short, rows = {"a": 200}, traffic(ROAD, 0.4)
    assert "no plain road of 225 m" in chosen(traffic(short, 0.4), roads=(short,))
    assert "no traffic on the network up to 300 s" in chosen(rows.clear())
    assert "no traffic on the edge 'b'" in chosen(
        rows, {"probe.edge": "b"}, roads=(ROAD, {"b": 900})
    )
    early = pl.concat([background(300), traffic(ROAD, 0.4, 0, 100)])
    assert "no traffic on the edge 'a'" in chosen(early, {"probe.edge": "a", "probe.speed": 2})


@pytest.mark.parametrize(
    ("scenario", "given", "message"),
    [
        ("ring", {}, "use sumo-rhc run ring"),
        ("motorway", {"output.trajectories": False}, "Drop --no-trajectories"),
        ("motorway", {"probe.position": 5}, "Name that with --edge"),
        ("motorway", {"output.record_interval": 7}, "Use 6 s or less"),
        ("motorway", {"output.record_interval": 4, "probe.period": 30}, "Use 3 s or less"),
        ("motorway", {"output.record_interval": 6, "probe.edge": "Main"}, "no edge 'Main'.*main"),
        ("motorway", {"probe.start": 1200}, "after the run's end"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_the_pilot_runs(scenario, given, message):
    with pytest.raises(sumo_rhc.InputError, match=message):
        set_up(load_settings(scenario, {"probe": {}} | given), WIDE)


def test_the_pilot_takes_at_most_half_of_the_time_that_is_left(road):
    pilot = run_pilot(load_settings(road(end=100), {"probe.start": 20}), 300)
    assert (pilot.start, pilot.reached, pilot.end) == (20, 60, 100)
    assert set(pilot.rows["time"].unique().sort().diff().drop_nulls()) == {2}


def test_a_longer_pilot_follows_one_that_found_too_little_and_nothing_is_left(road, tmp_path):
    with pytest.raises(sumo_rhc.InputError, match=r"Up to 400 s.*--scale"):
        sumo_rhc.probe(road(end=800, flow=100), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
