"""Fleets of several groups, and strings of limited size."""

import polars as pl
from pytest import approx

import sumo_rhc
from cosim.roads import build, flow, kind, tag

QUICK = {"output.report": False}
GROUPS = [
    {"name": "production", "share": 0.7, "controller": "linear-acc", "v0": {"uniform": [20, 30]}},
    {"name": "connected", "share": 0.3, "controller": "ploeg-cacc", "v0": 35},
]


def test_a_car_keeps_its_group_and_parameters_at_a_higher_rate(tmp_path):
    (tmp_path / "r.xml").write_text(tag("routes", kind() + flow("f", 120, 900, "a")))
    files = tag("net-file", value=build("straight", tmp_path)) + tag("route-files", value="r.xml")
    (config := tmp_path / "s.sumocfg").write_text(tag("configuration", files))
    set_speeds = []
    for share in (0.4, 0.8):
        chosen = QUICK | {"fleet.groups": GROUPS, "simulation.step_length": 0.5}
        run = sumo_rhc.run(config, penetration=share, settings=chosen, out=tmp_path / str(share))
        last = run.trajectories().filter("equipped").group_by("vehicle").agg(pl.last("speed"))
        set_speeds.append(dict(last.rows()))
    few, many = set_speeds
    assert 5 < len(few) < len(many)
    assert few == approx({name: many[name] for name in few}, abs=0.01)
    connected = sum(speed > 34 for speed in many.values())
    assert run.traffic.groups["connected"].departed == connected > 0
    assert run.traffic.groups["production"].departed == len(many) - connected
    assert {"production", "connected"} <= set(run.metrics()["group"])


def test_a_ring_of_drawn_cars_has_the_wave_predicted_for_them(tmp_path):
    groups = [
        {"name": "a", "controller": "acc-two-sided", "td": {"uniform": [0.8, 1.6]}},
        {"name": "b", "controller": "ploeg-cacc", "hardware": {"lag": 0.2}},
    ]
    chosen = QUICK | {"fleet.groups": groups}
    waves = sumo_rhc.run("ring", end=150, settings=chosen, out=tmp_path).waves
    assert waves.measured.phase_velocity == approx(waves.predicted.phase_velocity, abs=0.1 / 3.6)
    assert waves.verdict == "agrees"


def test_the_head_of_each_limited_string_keeps_the_fallback_gap(tmp_path):
    chosen = QUICK | {"fleet.max_platoon_size": 3, "platoon.vehicles": 8}
    run = sumo_rhc.run("platoon", controller="ploeg-cacc", end=30, settings=chosen, out=tmp_path)
    gaps = run.trajectories().filter("equipped", time=29).sort("vehicle")["gap"]
    assert gaps.to_list() == approx([20, 9.5, 9.5, 20, 9.5, 9.5, 20], abs=0.05)


def test_one_follower_stopper_calms_a_ring_of_human_drivers(tmp_path):
    """22 cars on 260 m, as in the field experiment of Stern et al."""
    ring = {"vehicles": 22, "speed": 4.05, "amplitude": 1}
    spreads = []
    for share in (0, 1 / 22):
        chosen = QUICK | {"ring": ring, "controller": {"name": "follower-stopper", "v0": 4.2}}
        run = sumo_rhc.run("ring", penetration=share, settings=chosen, out=tmp_path / str(share))
        rows = run.trajectories()
        assert rows.filter(time=0)["gap"].sum() + 22 * 5 == approx(260, abs=1.5)
        spreads.append(rows.filter(pl.col("time") > 200)["speed"].std())
    assert spreads[0] > 1 and spreads[1] < 0.19 * spreads[0]
