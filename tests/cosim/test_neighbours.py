"""What the law is told about the cars ahead and behind."""

import libsumo
import numpy as np
import pytest
import traci

from cosim.roads import V0, car, everyone, flow, gap, hold, kind, motion, tag, watch
from sumo_rhc import State, attach
from sumo_rhc.control.laws.paper import BUILT_IN


def spy_on(law="cacc", **options):
    """Attach a law that also keeps each state it sees. Cars have rows in their order of start."""
    states = []

    def spy(state):
        if type(state) is State and libsumo.vehicle.getIDCount():  # and not a trial call
            states.append(state)
        return BUILT_IN[law](state)

    fleet = attach(libsumo, spy, **options)
    return fleet, states


def test_gaps_are_bumper_to_bumper_with_mixed_lengths_and_min_gaps(start):
    types = (
        kind(minGap=0.4) + kind("van", length=7, minGap=4) + kind("truck", length=16, maxSpeed=15)
    )
    cars = car("lead", 990, 15, type="truck") + car("ego", 954, 14, type="van")
    start("straight", types + cars + car("last", 930, 16))
    _, states = spy_on(types=["van", "car"])
    speed = libsumo.vehicle.getSpeed
    true = watch(6, lambda: (gap(), gap("last", "ego"), speed("ego") - speed("last")))
    seen = [(s.gap[0], s.follower_gap[0], s.follower_relative_speed[0]) for s in states]
    assert seen[0] == pytest.approx((20, 17, -2), abs=1e-9)
    # The junction's lane is 0.1 m long, but has no extent in x.
    assert np.array(seen) == pytest.approx(np.array(true), abs=0.101)


@pytest.mark.parametrize(("distance", "seen"), [(49, (49, -5)), (51, (50, 0)), (432, (50, 0))])
def test_the_sensor_has_a_range(start, distance, seen):
    start("straight", kind() + car("ego", 10, 20) + car("lead", 15 + distance, 15))
    _, states = spy_on(settings={"hardware.sensor_range": 50})
    libsumo.simulationStep()
    assert (states[0].gap[0], states[0].relative_speed[0]) == pytest.approx(seen)
    assert (states[0].gap[1], states[0].relative_speed[1]) == (50, 0)


def test_a_short_sensor_range_does_not_pair_cars_that_are_far_apart(start):
    start("straight", kind() + car("ego", 10, 20) + car("mid", 150, 20) + car("lead", 170, 20))
    fleet, _ = spy_on(settings={"hardware.sensor_range": 30})
    watch(1)
    assert fleet.summary().cooperating_share == 0


def test_only_an_equipped_follower_in_following_mode_cooperates(start):
    names = ["first", "before-equipped", "before-human", "human", "before-far", "far"]
    fronts = [500, 480, 460, 440, 420, 300]
    cars = (
        car(name, front, 15, type="other" if name == "human" else "car")
        for name, front in zip(names, fronts, strict=True)
    )
    start("straight", kind() + kind("other") + "".join(cars))
    _, states = spy_on(types=["car"])
    libsumo.simulationStep()
    assert states[0].cooperating.tolist() == [False, True, False, False, False]


def test_crossing_traffic_causes_no_phantom_braking(start):
    crossing = flow("minor", 1200, 60, type="other")
    cars = kind() + kind("other") + crossing + car("ego", 10, 14, "in out", depart=25)
    start("crossroads", cars, "--collision.check-junctions")
    fleet, states = spy_on(types=["car"])
    watch(25)
    assert motion(35)[1] == pytest.approx(14)
    assert {state.gap[0] for state in states} == {200}
    assert fleet.summary().collisions == ()


def test_at_a_merge_cars_see_only_true_leaders_and_followers(start):
    start("zipper", kind() + flow("a", 1500, 36) + flow("side", 1500, 36, "side b"))
    fleet, states = spy_on()
    watch(200)
    assert (fleet.summary().arrived, fleet.summary().collisions) == (30, ())
    assert fleet.summary().cooperating_share > 0
    for state in states:
        assert state.gap.min() > 0.5
        heard = np.column_stack([state.follower_gap, state.follower_relative_speed])
        own = np.column_stack([state.gap, state.relative_speed]).tolist()
        assert all(follower in own for follower in heard[state.cooperating].tolist())
        behind = (state.speed - state.follower_speed)[state.cooperating]
        assert behind == pytest.approx(state.follower_relative_speed[state.cooperating])


def test_with_sublanes_a_car_stops_for_the_nearer_of_two_narrow_leaders(start):
    bikes = car("lead", 300, 0, type="bike", departPosLat=-1)
    bikes += car("other", 303, 0, type="bike", departPosLat=1)
    types = kind(width=2.5) + kind("bike", vClass="motorcycle", width=0.8)
    start("straight", types + bikes + car("ego", 10, 25), "--lateral-resolution=0.8")
    fleet = attach(libsumo)
    libsumo.simulationStep()
    for name in ("lead", "other"):
        hold(name, 0)
        libsumo.vehicle.setLaneChangeMode(name, 0)
    assert motion(50)[2].min() >= -9 - 1e-6
    assert 1 - 1e-6 <= gap() < 2.5
    assert fleet.summary().collisions == ()


def test_a_lone_car_on_a_ring_cruises(start):
    start("ring", kind() + car("ego", 10, 20, " ".join(["a b c"] * 5)))
    attach(libsumo, "cacc")
    assert motion(40)[1] == pytest.approx(V0 - (V0 - 20) * (1 - 0.0072) ** np.arange(400), abs=1e-6)


def test_both_back_ends_give_the_same_trajectories(start):
    types = tag("vType", id="car") + tag("vType", id="idm", carFollowModel="IDM")
    demand = flow("m", 3000, 20, "a merge b", type="idm") + flow("ü", 1200, 20, "ramp merge b")
    settings = {"fleet.min_speed_limit": 25, "hardware.gap_noise": 0.1}
    runs = []
    for sumo, label in ((libsumo, None), (traci, "socket")):
        start("on-ramp", types + demand, "--step-length=0.25", label=label)
        fleet = attach(sumo, "cacc", 0.9, settings=settings)
        runs.append((watch(50, lambda sumo=sumo: everyone(sumo), sumo), fleet.summary()))
    assert runs[0] == runs[1]
    assert min(runs[0][1].handover_share, runs[0][1].off_share, runs[0][1].cooperating_share) > 0
