"""Commanded cars merge, let others in, and reach their exits."""

import libsumo
import pytest

from cosim.roads import LAWS, flow, kind, tag, watch
from sumo_rhc import attach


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
