"""Equipped cars respect the devices and the attributes that a scenario gives them."""

import libsumo
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cosim.roads import MODELS, UPDATES, V0, car, everyone, flow, gap, kind, motion, tag, watch
from sumo_rhc import attach

LAW = "acc-two-sided"
STOP = tag("stop", lane="a_0", endPos=400, duration=15)


def parameters(**values):
    return "".join(tag("param", key=key.replace("_", "."), value=v) for key, v in values.items())


def with_inside(vehicle_type, inside):
    return vehicle_type.replace("</vType>", f"{inside}</vType>")


def tenths(low, high):
    return st.integers(low, high).map(lambda n: n / 10)


attributes = st.fixed_dictionaries(
    {"model": st.sampled_from(MODELS)},
    optional={
        "actionStepLength": st.sampled_from([0.5, 1]),
        "sigma": tenths(0, 10),
        "speedDev": tenths(0, 2),
        "tau": tenths(10, 20),
        "minGap": tenths(5, 30),
        "startupDelay": tenths(0, 20),
        "lcKeepRight": tenths(0, 50),
    },
)
options = st.lists(
    st.sampled_from(
        ["--lateral-resolution=0.8", "--device.driverstate.probability=0.5", UPDATES[1]]
    ),
    unique=True,
)


@settings(max_examples=15, suppress_health_check=list(HealthCheck))
@given(attributes, options)
def test_with_nobody_equipped_any_type_drives_as_in_plain_sumo(start, attributes, options):
    seen = []
    for attached in (False, True):
        mix = tag("vTypeDistribution", kind(**attributes) + kind("van", length=7), id="mix")
        start("two-lanes", mix + flow("f", 2400, 10, type="mix"), *options)
        if attached:
            attach(libsumo, "cacc", 0)
        seen.append(watch(15, everyone))
    assert seen[0] == seen[1]


@pytest.mark.parametrize("update", UPDATES)
def test_at_steps_of_a_second_a_car_stops_at_its_standstill_gap(start, update):
    parked = car("lead", 150, 0, inside=tag("stop", lane="a_0", endPos=150, duration=999))
    start("straight", kind() + parked + car("ego", 128, 9), "--step-length=1", update)
    fleet = attach(libsumo, LAW)
    gaps = watch(200, gap)
    assert min(gaps) >= 1 - 1e-9 and gaps[-1] == pytest.approx(1, abs=0.01)
    assert not fleet.summary().collisions


def test_pulling_out_slowly_from_close_behind_a_bus_is_no_collision(start):
    """Its full braking leaves 0.75 m, which is less than its minGap."""
    bus = car("lead", 400, 0, inside=STOP.replace("15", "99"), type="bus", departLane=0)
    cars = kind() + kind("bus", vClass="bus") + bus + car("ego", 386, 7, departLane=0)
    wait = tag("stop", lane="a_1", endPos=389, duration=8)
    cars += car("beside", 389, 0, inside=wait, type="bus", departLane=1)
    start("two-lanes", cars, "--lanechange.duration=3", "--step-length=0.5")
    fleet = attach(libsumo, LAW)
    assert motion(30)[0][-1] > 50
    assert not fleet.summary().collisions


@pytest.mark.parametrize(("limit", "hardest"), [(None, 3), (2, 2), ("unlimited", 9)])
def test_the_law_brakes_no_harder_than_its_limit_and_that_is_counted(start, limit, hardest):
    start("straight", kind(decel=3) + car("ego", 10, 30))
    chosen = {"safety.max_deceleration": limit}
    fleet = attach(libsumo, lambda state: -30 + 0 * state.speed, settings=chosen)
    assert motion(2)[2].min() == pytest.approx(-hardest)
    assert (fleet.summary().limited_share > 0.9) == (limit != "unlimited")


@pytest.mark.parametrize(("width", "passes"), [(1, True), (2.5, False)])
def test_with_sublanes_a_car_follows_only_what_is_in_its_way(start, width, passes):
    types = kind(width=1.4, latAlignment="left")
    types += kind("van", vClass="delivery", width=width, latAlignment="right")
    van = car("van", 400, 0, inside=STOP.replace("15", "99"), type="van", departPosLat="right")
    ego = car("ego", 200, 14, departPosLat="left")
    start("straight", types + van + ego, "--lateral-resolution=0.4")
    attach(libsumo, LAW)
    assert (motion(20)[0][-1] > 280) == passes


def test_after_a_take_over_the_driver_keeps_his_own_gap(start):
    device = parameters(
        has_toc_device="true",
        device_toc_manualType="manual",
        device_toc_automatedType="car",
        device_toc_initialAwareness=1,
    )
    types = kind() + kind("manual", tau=2, minGap=3) + kind("slow", vClass="truck", maxSpeed=20)
    start("straight", types + car("lead", 40, 20, type="slow") + car("ego", 10, 20, inside=device))
    fleet = attach(libsumo, LAW)
    assert watch(60, gap)[-1] == pytest.approx(1 + 20, abs=0.05)
    libsumo.vehicle.setParameter("ego", "device.toc.requestToC", "10")
    assert watch(120, gap)[-1] == pytest.approx(3 + 2 * 20, abs=0.05)
    summary = fleet.summary()
    assert summary.off_share == summary.reason_shares["take_over"] == pytest.approx(2 / 3, abs=0.01)


def test_on_a_slippery_road_a_friction_device_slows_the_car_as_in_plain_sumo(start):
    device, speeds = parameters(has_friction_device="true", device_friction_stdDev=0), []
    for share in (0, 1):
        start(
            "village", with_inside(kind(maxSpeed=99 if share else V0), device) + car("ego", 10, 33)
        )
        libsumo.lane.setFriction("a_0", 0.4)
        attach(libsumo, LAW, share)
        speeds.append(motion(10)[1][-1])
    assert speeds[1] == pytest.approx(speeds[0]) and speeds[0] < 31


def test_a_drivers_inattention_does_not_hold_up_the_system(start):
    device = parameters(
        has_driverstate_device="true",
        device_driverstate_initialAwareness=0.3,
        device_driverstate_maximalReactionTime=1.2,
    )
    van = kind("van", vClass="delivery") + car("lead", 70, 25, inside=STOP, type="van")
    driven = []
    for inside in ("", device):
        start("straight", with_inside(kind(tau=1.8), inside) + van + car("ego", 10, 25), UPDATES[1])
        attach(libsumo, LAW)
        driven.append(motion(40))
    assert driven[1] == pytest.approx(driven[0])


@pytest.mark.parametrize("share", [0, 1])
def test_equipped_cars_get_in_at_their_own_gap(start, share):
    start("straight", kind() + flow("f", 4000, 30, departSpeed=30, departLane=0))
    fleet = attach(libsumo, LAW, share, settings={"controller.td": 0.5})
    watch(30)
    assert (fleet.summary().departed == 34) == share  # all that are due


@pytest.mark.parametrize(
    ("types", "ignored"),
    [
        (["car"], {"carFollowModel_ignoreTypes": "car"}),
        (["ghost"], {"carFollowModel_ignoreTypes": "car"}),
        (["car", "ghost"], {"carFollowModel_ignoreIDs": "lead"}),
    ],
)
def test_a_users_list_of_vehicles_to_ignore_still_holds(start, types, ignored):
    cars = car("lead", 100, 10) + car("ego", 10, 30, inside=parameters(**ignored), type="ghost")
    kinds = kind(maxSpeed=10) + kind("ghost", maxSpeed=30)
    start("straight", kinds + cars, "--collision.action=none")
    attach(libsumo, LAW, types=types)
    assert np.all(motion(10)[1] == pytest.approx(30))


def test_a_car_follows_the_speed_advice_for_a_red_light(start):
    phases = tag("phase", duration=70, state="r") + tag("phase", duration=99, state="G")
    light = tag("tlLogic", phases, id=1, type="static", programID="p")
    advice = "--device.glosa.probability=1", "--device.glosa.range=900"
    start("signal", kind(maxSpeed=20) + car("ego", 100, 20), *advice, additional=light)
    attach(libsumo, LAW)
    speed = motion(80)[1]
    assert 5 < speed.min() < 15  # it slows down, and need not stop


@pytest.mark.parametrize("controller", [LAW, "gaps-only"])
def test_after_a_blue_light_has_passed_a_car_is_as_before(start, controller):
    light = parameters(
        has_bluelight_device="true",
        device_bluelight_reactiondist=100,
        device_bluelight_mingapfactor=0.2,
    )
    types = kind(maxSpeed=10, lcKeepRight=0) + with_inside(
        kind("amb", vClass="emergency", maxSpeed=20), light
    )
    cars = car("lead", 150, 10, departLane=0) + car("ego", 134, 10, departLane=0)
    cars += car("amb", 5, 20, "a", type="amb", departLane=1, arrivalPos=600)
    start("two-lanes", types + cars, "--lateral-resolution=0.4")
    attach(libsumo, controller, settings={"controller.v0": 9.9})

    def values():
        return libsumo.vehicle.getLateralLanePosition("ego"), libsumo.vehicle.getMinGap("ego")

    seen = watch(40, values)
    assert min(seen)[0] < -0.5
    assert seen[-1] == pytest.approx(seen[1], abs=0.01)


def test_the_law_sees_the_true_gap_while_a_blue_light_shortens_min_gap(start):
    light = parameters(has_bluelight_device="true", device_bluelight_mingapfactor=0.2)
    types = kind(maxSpeed=10, lcSpeedGain=0) + with_inside(
        kind("amb", vClass="emergency", maxSpeed=11), light
    )
    cars = car("lead", 50, 10, departLane=0) + car("ego", 34, 10, departLane=0)
    cars += car("amb", 20, 10, type="amb", departLane=1)
    start("two-lanes", types + cars, "--lateral-resolution=0.4")
    seen = []

    def steady(state):
        seen.append(state.gap.min())
        return 0.0

    attach(libsumo, steady)
    watch(0.1)
    seen.clear()
    assert any(watch(8, lambda: libsumo.vehicle.getParameter("ego", "rescueLane")))
    assert seen == pytest.approx([11] * 80)


def test_the_sublane_model_without_sublanes_gives_no_warning(start, tmp_path):
    start(
        "two-lanes",
        kind(laneChangeModel="SL2015") + car("ego", 10, 30),
        f"--error-log={tmp_path}/log",
    )
    attach(libsumo)
    watch(3)
    assert libsumo.vehicle.getLateralLanePosition("ego") == 0
    libsumo.close()
    assert (tmp_path / "log").read_text() == ""
