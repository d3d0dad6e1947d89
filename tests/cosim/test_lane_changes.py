"""Commanded cars merge, let others in, and reach their exits."""

import libsumo
import polars as pl
import pytest

from cosim.roads import LAWS, car, flow, kind, tag, watch
from sumo_rhc import attach, run


def drivers(model):
    return tag("vType", id="car", carFollowModel=model)


def halted_at_the_ramps_end(start, model, law, share, settings=None):
    demand = flow("main", 3200, 150, "a merge b") + flow("ramp", 600, 150, "ramp merge b")
    start("on-ramp", drivers(model) + demand, "--step-length=0.2")
    fleet = attach(libsumo, law, share, settings=settings)
    halting = watch(180, lambda: libsumo.lane.getLastStepHaltingNumber("merge_0"))
    return max(halting), fleet.summary()


@pytest.mark.parametrize("model", ["Krauss", "IDM"])
def test_in_plain_sumo_nobody_halts_at_the_ramps_end(start, model):
    assert halted_at_the_ramps_end(start, model, "acc", 0)[0] == 0


@pytest.mark.parametrize("model", ["Krauss", "IDM"])
@pytest.mark.parametrize("law", LAWS)
def test_nor_does_an_equipped_car_and_the_law_still_drives(start, law, model):
    halted, summary = halted_at_the_ramps_end(start, model, law, 1)
    assert (halted, summary.collisions, summary.teleports) == (0, (), 0)
    assert summary.law_share > 0.9
    assert summary.handover_share > 0


def test_it_is_the_hand_over_that_lets_them_in(start):
    halted, summary = halted_at_the_ramps_end(start, "Krauss", "acc", 1, {"safety.handover": False})
    assert halted > 0
    assert summary.handover_share == 0


@pytest.mark.parametrize("sublanes", [[], ["--lateral-resolution=0.8"]])
@pytest.mark.parametrize(("road", "route"), [("exit", "a off"), ("lane-drop", "a b")])
def test_everyone_gets_past_an_exit_or_a_lane_drop(start, road, route, sublanes):
    demand = flow("through", 1200, 60, departLane=0) + flow("other", 900, 60, route, departLane=1)
    start(road, kind(speedDev=0.1) + demand, "--step-length=0.2", *sublanes)
    fleet = attach(libsumo, "cacc")
    watch(200)
    summary = fleet.summary()
    assert (summary.arrived, summary.collisions, summary.teleports) == (35, (), 0)


def test_sumo_drives_a_car_in_the_oncoming_lane_where_it_has_no_gap(configure, tmp_path):
    types = kind() + kind("tractor", maxSpeed=5, vClass="truck") + kind("slow", maxSpeed=5)
    cars = car("tractor", 100, 5, "a", type="tractor") + car("ego", 60, 10, "a")
    oncoming = car("past", 1450, 5, "-a", type="slow") + car("facing", 1230, 5, "-a", type="slow")
    config = configure("two-way", types + cars + oncoming)
    settings = {"output.record_interval": 0.1, "output.report": False}
    result = run(config, end=25, settings=settings, out=tmp_path / "out")
    rows = pl.read_parquet(tmp_path / "out" / "trajectories.parquet")
    overtaking = rows.filter(vehicle="ego", lane="-a_0")
    facing = rows.filter(vehicle="facing").join(overtaking, on="time", suffix="_ego")
    assert (facing["position_ego"] - facing["position"]).min() < 150  # well within sensor range
    assert overtaking["mode"][1:].unique().to_list() == ["handover"]
    assert overtaking["gap"].is_null().all()
    assert facing["gap"].is_null().all()
    assert rows.filter(vehicle="ego")["mode"][-1] == "cruising"
    assert result.safety.collisions == 0


def test_the_law_takes_no_oncoming_vehicle_for_a_leader(start):
    types = kind() + kind("human") + kind("tractor", maxSpeed=5)
    cars = car("tractor", 100, 5, "a", type="tractor") + car("other", 60, 10, "a", type="human")
    start("two-way", types + cars + car("ego", 1230, 5, "-a"))
    gaps = []

    def steady(state):
        gaps.append(state.gap[0])
        return 0.0

    attach(libsumo, steady, types=["car"])
    libsumo.simulationStep()
    gaps.clear()  # of the trial calls
    named = watch(25, lambda: libsumo.vehicle.getLeader("ego", 200))
    assert min(gap for name, gap in filter(None, named) if name == "other") < 150
    assert set(gaps) == {200}


@pytest.mark.parametrize("model", ["LC2013", "SL2015"])
def test_a_car_wants_more_free_road_than_its_driver_but_passes_a_halted_van(start, model):
    def goes_first(equipped, oncoming_at):
        halt = tag("stop", lane="a_0", endPos=101, duration=100)
        cars = car("van", 100, 0, "a", halt, type="other") + car("ego", 80, 0, "a")
        oncoming = car("oncoming", 1500 - oncoming_at, 20, "-a", type="other")
        types = kind(laneChangeModel=model) + kind("other", maxSpeed=20)
        sublanes = ["--lateral-resolution=0.8"] * (model == "SL2015")
        start("two-way", types + cars + oncoming, *sublanes)
        attach(libsumo, penetration=equipped, types=["car"])
        watch(min(15, (oncoming_at - 100) / 20))  # until the oncoming car is there
        return libsumo.vehicle.getPosition("ego")[0] > 100

    driver, equipped = (
        next(distance for distance in range(200, 1500, 100) if goes_first(share, distance))
        for share in (0, 1)
    )
    assert equipped > driver


def test_the_oldest_lane_change_model_can_be_equipped(start):
    start("straight", kind(laneChangeModel="DK2008") + car("ego", 10, 20))
    fleet = attach(libsumo)
    watch(1)
    assert fleet.summary().law_share == 1
