"""SUMO knows an equipped car's set speed, and its delay still counts against its own."""

import libsumo
import pytest
from pytest import approx

import sumo_rhc
from cosim.roads import car, flow, kind, motion, watch
from sumo_rhc import attach

vehicle = libsumo.vehicle
SLOW = {"controller.v0": 25}


@pytest.mark.parametrize("controller", ["acc-two-sided", "mpc", "gaps-only"])
def test_a_car_does_not_pull_out_to_pass_a_truck_of_its_own_speed(start, controller):
    types = kind() + kind("truck", vClass="truck", maxSpeed=25)
    cars = car("truck", 160, 25, type="truck", departLane=0) + car("ego", 100, 25, departLane=0)
    start("two-lanes", types + cars)
    attach(libsumo, controller, settings=SLOW)
    assert set(watch(50, lambda: vehicle.getLaneIndex("ego"))) == {0}


@pytest.mark.parametrize("controller", ["acc", "gaps-only"])
@pytest.mark.parametrize(
    "demand", [flow("ego", 60, 1, departSpeed="desired"), car("ego.0", 9, "max")]
)
def test_a_car_that_departs_as_fast_as_it_likes_enters_at_its_set_speed(start, controller, demand):
    start("straight", kind() + demand)
    attach(libsumo, controller, settings=SLOW)
    assert motion(2, "ego.0")[1] == approx(25)


def test_a_flows_car_is_not_slowed_in_front_of_a_follower(start):
    behind = kind("other") + car("behind", 5, 40, type="other")
    start("straight", kind() + behind + flow("ego", 60, 1, departSpeed="desired", departPos=100))
    attach(libsumo, types=["car"], settings=SLOW)
    assert motion(0.1, "ego.0")[1] == approx(40)


@pytest.mark.parametrize(("controller", "braking"), [("acc", 0.072 * 10), ("gaps-only", 4.5)])
def test_a_given_departure_speed_is_kept_and_then_shed_without_a_jolt(start, controller, braking):
    start("straight", kind() + car("ego", 10, 35))
    attach(libsumo, controller, settings=SLOW)
    _, speed, acceleration = motion(120)
    assert (speed[0], speed[-1], acceleration.min()) == approx((35, 25, -braking))
    assert vehicle.getMaxSpeed("ego") == 25


@pytest.mark.parametrize("controller", ["acc", "gaps-only"])
def test_with_the_system_off_a_car_has_its_own_top_speed_and_gaps(start, controller):
    start("straight", kind(maxSpeed=38, tau=1.4) + car("ego", 900, 25))
    attach(libsumo, controller, settings=SLOW | {"fleet.edges": ["a"]})

    def values():
        return vehicle.getMaxSpeed("ego"), vehicle.getTau("ego"), vehicle.getMinGap("ego") > 2

    seen = watch(12, values)
    assert (seen[10], seen[-1], vehicle.getSpeed("ego")) == ((25, 1, False), (38, 1.4, True), 38)


def test_a_law_that_has_no_set_speed_is_not_given_one(start):
    start("straight", kind() + car("ego", 10, 25))
    attach(libsumo, lambda state: 1.0, settings=SLOW)
    assert motion(10)[1, -1] == approx(34.9)


@pytest.mark.parametrize("controller", ["acc", "gaps-only", "sumo-acc"])
def test_the_set_speed_is_a_delay_against_each_roads_limit(configure, tmp_path, controller):
    config = configure("village", kind(maxSpeed=30) + car("ego", 0, 5, "a b c"))
    chosen = {"controller.v0": 5, "output.report": False, "output.trajectories": False}
    result = sumo_rhc.run(config, controller=controller, settings=chosen, out=tmp_path / "out")
    unequipped = 1800 / 30 + 200 / 8.33
    # The limit under a car is looked up once a second.
    assert result.traffic.delay == approx(2000 / 5 - unequipped, abs=0.4)
