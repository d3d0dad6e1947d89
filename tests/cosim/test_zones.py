"""Where the system is switched off, the car's own driver is back."""

import libsumo
import pytest

from cosim.roads import car, everyone, flow, kind, motion, tag, watch
from sumo_rhc import attach

vehicle = libsumo.vehicle


@pytest.mark.parametrize("zone", [{"fleet.min_speed_limit": "50km/h"}, {"fleet.edges": "a,c"}])
def test_the_driver_takes_over_in_the_village(start, zone):
    start("village", kind(tau=1.4) + car("ego", 800, 20, "a b c"))
    fleet = attach(libsumo, settings=zone)
    getters = vehicle.getRoadID, vehicle.getTau, vehicle.getMinGap
    seen = watch(50, lambda: tuple(get("ego") for get in getters))
    on_edges = {each for each in seen if each[0] in "abc"}
    assert on_edges == {("a", 1.0, 0.9), ("b", 1.4, 2.5), ("c", 1.0, 0.9)}
    assert fleet.summary().off_share == pytest.approx(200 / 8.33 / 50, abs=0.01)


@pytest.mark.parametrize("envelope", [True, False])
@pytest.mark.parametrize("model", ["Krauss", "IDM"])
def test_switched_off_all_the_way_is_plain_sumo(start, model, envelope):
    runs = []
    for share in (0, 1):
        start("village", kind(model=model, sigma=0.5, tau=1.4) + flow("f", 1500, 20, "a b"))
        attach(libsumo, "cacc", share, settings={"fleet.edges": "c", "safety.envelope": envelope})
        runs.append(watch(60, everyone))
    assert runs[0] == runs[1]


def test_the_driver_stops_at_red_even_with_the_envelope_off(start):
    start("signal", kind() + car("ego", 800, 20))
    libsumo.trafficlight.setRedYellowGreenState("1", "r")
    attach(libsumo, settings={"fleet.edges": "b", "safety.envelope": False})
    distance, speed, acceleration = motion(30)
    assert (distance[-1] <= 200, speed[-1], acceleration.min() >= -4.5 - 1e-6) == (True, 0, True)


def test_a_speed_sign_that_the_first_car_meets_does_not_switch_the_system_off(start):
    sign = tag("variableSpeedSign", tag("step", time=1, speed=10), id="sign", lanes="a_0")
    start("straight", kind() + car("ego", 10, 5, depart=2), additional=sign)
    fleet = attach(libsumo, settings={"fleet.min_speed_limit": 20})
    watch(3)
    assert fleet.summary().off_share == 0
