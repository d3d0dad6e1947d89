"""The envelope keeps cars physical and legal, whichever of SUMO's models they have."""

import libsumo
import numpy as np
import pytest

from cosim.roads import MODELS, UPDATES, V0, car, flow, gap, hold, kind, motion, tag, watch
from sumo_rhc import attach

BRAKES = 9.0 + 1e-6  # m/s², a passenger car's emergencyDecel
vehicle = libsumo.vehicle


def behind_a_leader(start, model, distance, speed, leader_speed, *options, settings=None):
    cars = kind(model=model) + kind("other") + car("ego", 10, speed)
    start("straight", cars + car("lead", 15 + distance, leader_speed, type="other"), *options)
    fleet = attach(libsumo, types=["car"], settings=settings)
    libsumo.simulationStep()
    hold("lead", leader_speed)
    return fleet


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("model", MODELS)
def test_from_120_km_h_a_car_stops_behind_a_standing_one(start, model, update):
    fleet = behind_a_leader(start, model, 400, V0, 0, update)
    _, speed, acceleration = motion(60)
    assert speed[-1] < 0.1
    assert 1 - 1e-6 <= gap() < 2.5  # s0, and nearer than the driver's minGap
    assert acceleration.min() >= -BRAKES
    assert fleet.summary().collisions == ()
    assert fleet.summary().override_share > 0


def test_the_law_alone_asks_for_more_than_a_car_can_do(start):
    fleet = behind_a_leader(start, "Krauss", 400, V0, 0, settings={"safety.envelope": False})
    assert motion(30)[2].min() < -25
    assert fleet.summary().override_share == 0


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
def test_no_contact_with_a_leader_that_brakes_at_9_m_s2(start, step, update):
    fleet = behind_a_leader(start, "Krauss", 25, 20, 20, f"--step-length={step}", update)
    seen = []
    for speed in np.maximum(20 - 9 * step * np.arange(1, 10 / step), 0):
        hold("lead", speed)
        seen += watch(step, lambda: (gap(), vehicle.getAcceleration("ego")))
    least_gap, hardest = np.min(seen, axis=0)
    assert least_gap > 0
    assert -BRAKES <= hardest < -4.5
    assert fleet.summary().collisions == ()


@pytest.mark.parametrize(
    ("asked", "limit", "done"),
    [(-200.0, None, -3.5), (-200.0, 2, -2.0), (-200.0, "unlimited", -9.0), (50.0, None, 2.6)],
)
def test_commands_stay_within_the_limits_and_count_as_overridden(start, asked, limit, done):
    start("straight", kind(decel=3.5) + car("ego", 10, 20))
    fleet = attach(libsumo, lambda state: asked, settings={"safety.max_deceleration": limit})
    assert motion(2)[2, 1:] == pytest.approx(done)
    assert fleet.summary().override_share == 19 / 20  # the last command is still to be judged


@pytest.mark.parametrize("model", ["Krauss", "IDM"])
def test_a_full_braking_ends_when_the_law_says_so(start, model):
    start("straight", kind(model=model) + car("ego", 10, 25))
    lifted = {"safety.max_deceleration": np.inf}
    attach(libsumo, lambda state: np.where(state.speed > 26, -9.0, 1.0), settings=lifted)
    _, speed, acceleration = motion(10)
    assert acceleration.min() == pytest.approx(-9)
    assert speed.min() == 25


def test_braking_at_a_standstill_does_not_release_the_car(start):
    start("straight", kind() + car("ego", 10, 0.05))
    attach(libsumo, lambda state: -1.0)
    assert not motion(3)[1, 1:].any()


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("model", MODELS)
def test_from_120_km_h_a_car_stops_at_a_red_light_and_goes_on_green(start, model, update):
    start("signal", kind(model=model) + car("ego", 300, V0), update)
    libsumo.trafficlight.setRedYellowGreenState("1", "r")
    attach(libsumo)
    distance, speed, acceleration = motion(70)
    assert 690 < distance[-1] <= 700
    assert speed[-1] < 0.1
    assert acceleration.min() >= -BRAKES
    libsumo.trafficlight.setRedYellowGreenState("1", "G")
    watch(10)
    assert vehicle.getRoadID("ego") == "b"


@pytest.mark.parametrize("model", MODELS)
def test_a_planned_stop_is_kept(start, model):
    stop = tag("stop", lane="a_0", endPos=600, duration=5)
    start("straight", kind(model=model) + car("ego", 10, V0, inside=stop))
    attach(libsumo)
    getters = vehicle.isStopped, vehicle.getLanePosition, vehicle.getAcceleration
    stopped, position, acceleration = np.array(watch(80, lambda: [g("ego") for g in getters])).T
    assert stopped.sum() == pytest.approx(50, abs=1)
    assert position[stopped > 0] == pytest.approx(600, abs=0.2)
    assert acceleration.min() >= -BRAKES
    assert vehicle.getSpeed("ego") > 10


@pytest.mark.parametrize("model", MODELS)
def test_a_lower_limit_ahead_is_met_as_well_as_by_sumos_driver(start, model):
    def entry(equipped):
        start("village", kind(model=model, maxSpeed=V0) + car("ego", 10, V0, "a b c"))
        attach(libsumo, penetration=equipped)
        distance, speed, acceleration = motion(55)
        assert acceleration.min() >= -BRAKES
        return speed[distance > 990][0]

    assert entry(1) <= max(entry(0), 8.33) + 0.5  # one step of ordinary braking


@pytest.mark.parametrize("model", MODELS)
def test_a_speed_sign_that_changes_is_obeyed_within_the_brakes(start, model):
    start("straight", kind(model=model) + car("ego", 10, V0))
    attach(libsumo)
    watch(2)
    libsumo.edge.setMaxSpeed("a", 10)
    _, speed, acceleration = motion(60)  # EIDM undershoots, and the law recovers in about 14 s
    assert speed[80:].max() <= 10.01
    assert speed[-1] == pytest.approx(10, abs=0.01)
    assert acceleration.min() >= -BRAKES


@pytest.mark.parametrize("model", MODELS)
def test_a_car_that_cannot_change_stops_before_its_lane_ends(start, model):
    start("lane-drop", kind(model=model) + car("ego", 300, 33, departLane=0))
    attach(libsumo)
    libsumo.simulationStep()
    assert not libsumo.lane.getLinks("a_0")
    vehicle.setLaneChangeMode("ego", 0)
    _, speed, acceleration = motion(70)
    assert (vehicle.getLaneID("ego"), speed[-1] < 0.1) == ("a_0", True)
    assert acceleration.min() >= -BRAKES


@pytest.mark.parametrize("model", MODELS)
def test_a_minor_road_gives_way(start, model):
    stream = flow("major", 2400, 60, "in out", type="other", departSpeed="max")
    cars = kind(model=model) + kind("other") + stream + car("ego", 10, 20)
    start("crossroads", cars, "--collision.check-junctions")
    fleet = attach(libsumo, types=["car"])
    _, speed, acceleration = motion(70)
    assert (vehicle.getRoadID("ego"), speed[-1] < 0.1) == ("a", True)
    assert acceleration.min() >= -BRAKES
    watch(35)
    assert vehicle.getRoadID("ego") == "b"
    assert fleet.summary().collisions == ()


def test_a_car_waits_no_nearer_to_a_crossing_vehicle_than_its_driver_would(start):
    def nearest(equipped):
        crossing = car("long", 292, 0.5, "in out", type="long")
        types = kind() + kind("long", length=18, maxSpeed=0.5)
        start("crossroads", types + crossing + car("ego", 300, 10))
        attach(libsumo, penetration=equipped, types=["car"])
        watch(45)
        assert vehicle.getSpeed("ego") < 0.1
        return vehicle.getPosition("long")[0] - vehicle.getPosition("ego")[0]

    assert nearest(1) >= nearest(0) - 0.01
    assert libsumo.vehicletype.getParameter("car", "junctionModel.jmAdvance") == ""


@pytest.mark.parametrize("model", MODELS)
def test_people_on_a_zebra_crossing_are_let_across(start, model):
    walk = tag("walk", from_="b", to="-b", arrivalPos=490)
    people = tag("personFlow", walk, id="walker", begin=0, end=40, period=2, departPos=3)
    cars = kind(model=model) + car("ego", 200, 14, departLane=1)
    start("zebra", cars + people, "--collision.check-junctions")
    fleet = attach(libsumo)
    _, speed, acceleration = motion(40)
    assert speed[-1] < 0.1
    assert acceleration.min() >= -BRAKES
    watch(35)
    assert vehicle.getRoadID("ego") == "b"
    assert fleet.summary().collisions == ()


def test_idm_does_not_hold_the_law_back_for_a_red_light_far_ahead(start):
    start("signal", kind(model="IDM", accel=1, decel=1.5, maxSpeed=V0) + car("ego", 10, 30))
    libsumo.trafficlight.setRedYellowGreenState("1", "r")
    fleet = attach(libsumo)
    watch(10)
    assert fleet.summary().override_share <= 1 / 100  # its first step, before IDM has spoken


def test_a_car_at_s0_is_no_collision_and_other_cars_keep_their_rules(start):
    fleet = behind_a_leader(start, "Krauss", 1, 0, 0)
    watch(5)
    assert gap() == pytest.approx(1)
    assert fleet.summary().collisions == ()
    assert vehicle.getMinGap("lead") == libsumo.vehicletype.getMinGap("car") == 2.5
    assert libsumo.simulation.getOption("collision.mingap-factor") == "-1"


def test_real_contact_is_reported_once_with_both_parties(start):
    fleet = behind_a_leader(start, "Krauss", 10, 30, 0, "--collision.action=warn")
    watch(0.5)
    assert min(watch(0.1, gap)) < 0
    (collision,) = fleet.summary().collisions
    assert (collision.collider, collision.victim) == ("ego", "lead")
    assert (collision.collider_equipped, collision.victim_equipped) == (True, False)


@pytest.mark.parametrize("update", UPDATES)
def test_a_leader_whose_decel_exceeds_its_emergency_decel_is_not_hit(start, update):
    types = kind(decel=4, emergencyDecel=4) + kind("other", decel=7, emergencyDecel=4)
    cars = car("ego", 10, 30) + car("lead", 120, 30, type="other")
    start("straight", types + cars, "--step-length=0.5", update)
    fleet = attach(libsumo, "acc-two-sided", types=["car"], settings={"controller.td": 0.6})
    libsumo.simulationStep()
    hold("lead", 30)
    watch(120)
    vehicle.setSpeedMode("lead", 31)
    vehicle.setSpeed("lead", 0)
    assert min(watch(15, gap)) == pytest.approx(1, abs=0.1)
    assert fleet.summary().collisions == ()


def test_a_car_brakes_at_its_decel_where_that_exceeds_its_emergency_decel(start):
    start("straight", kind(decel=6, emergencyDecel=4) + car("ego", 10, 30))
    attach(libsumo, lambda state: -20.0)
    assert motion(1)[2, 1:] == pytest.approx(-6)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("leader_speed", [0, 8])
@pytest.mark.parametrize("model", ["Krauss", "IDM"])
def test_soft_brakes_start_early_for_a_slow_vehicle(start, model, leader_speed, update):
    types = kind(model=model, decel=2, emergencyDecel=4, maxSpeed=25) + kind("other")
    cars = car("ego", 10, 25) + car("lead", 400, leader_speed, type="other")
    start("straight", types + cars, update)
    attach(libsumo, types=["car"])
    libsumo.simulationStep()
    hold("lead", leader_speed)
    _, speed, acceleration = motion(50)
    assert acceleration.min() == pytest.approx(-2, abs=0.01)
    assert speed[-1] == pytest.approx(leader_speed, abs=0.5)


@pytest.mark.parametrize(("leader_braking", "hardest"), [(0, 3), (9, 4)])
def test_close_behind_stronger_brakes_a_car_drops_back_gently_unless_they_are_used(
    start, leader_braking, hardest
):
    types = kind(decel=3, emergencyDecel=4) + kind("other")
    start("straight", types + car("ego", 10, 30) + car("lead", 55, 30, type="other"))
    attach(libsumo, types=["car"])
    libsumo.simulationStep()
    hold("lead", 30 - leader_braking * 0.1)
    assert motion(0.3)[2].min() == pytest.approx(-hardest)


def test_where_two_lanes_zip_into_one_no_car_brakes_as_in_an_emergency(start):
    flows = (flow(f"l{lane}", 1800, 60, departLane=lane, departSpeed="max") for lane in (0, 1))
    start("zipping-lanes", kind(sigma=0.5) + "".join(flows))
    fleet = attach(libsumo, "acc-two-sided", 0.5)
    watch(110)
    assert libsumo.simulation.getParameter("", "stats.safety.emergencyBraking") == "0"
    assert fleet.summary().arrived > 40
