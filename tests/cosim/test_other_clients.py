"""What a second TraCI client does to equipped cars."""

import subprocess
from concurrent.futures import ThreadPoolExecutor

import libsumo
import numpy as np
import pytest
import traci
from sumolib.miscutils import getFreeSocketPort

from cosim.roads import car, kind, tag, watch
from sumo_rhc import attach
from sumo_rhc.scenario.sumo_tools import program

TYPES = kind() + kind("human", maxSpeed=25) + kind("slow", maxSpeed=8, tau=2)
FOLLOWING = TYPES + car("lead", 100, 25, type="human") + car("ego", 69, 25)


@pytest.fixture
def drive(configure):
    """Gives the ego's speeds and the summary. `act(client, step)` is the other client's turn."""

    def run(act, seconds, controller="acc", order=1, routes=FOLLOWING):
        port = getFreeSocketPort()
        options = ["--num-clients=2", f"--remote-port={port}", "--step-length=0.2"]
        sumo = subprocess.Popen([program("sumo"), "-c", configure("straight", routes), *options])

        def connect(place):
            client = traci.connect(port, 500, "127.0.0.1", sumo, waitBetweenRetries=0.01)
            client.setOrder(place)
            return client

        def other():
            client = connect(2)
            try:
                for step in range(round(seconds / 0.2)):
                    act(client, step)
                    client.simulationStep()
            finally:
                client.close()

        with ThreadPoolExecutor() as pool, sumo:
            theirs, ours = pool.submit(other), connect(order)
            try:
                fleet = attach(ours, controller, types=["car"], settings={"controller.v0": 30})
                speeds = watch(seconds, lambda: ours.vehicle.getSpeed("ego"), ours)
            finally:
                ours.close()
            theirs.result()
        return np.array(speeds), fleet.summary()

    return run


def once(command):
    return lambda client, step: step == 3 and command(client)


def brake_from(first, client, step):
    if step >= first:
        client.vehicle.setSpeedMode("lead", 0)
        client.vehicle.setSpeed("lead", max(25 - 8 * 0.2 * (step - first + 1), 0))


@pytest.mark.filterwarnings("error::UserWarning")
def test_an_idle_client_changes_nothing(drive, start):
    stop = tag("stop", lane="a_0", endPos=170, duration=1)
    routes = TYPES + car("ego", 69, 25, inside=stop)
    speeds, summary = drive(lambda *_: None, 10, routes=routes)
    start("straight", routes, "--step-length=0.2")
    fleet = attach(libsumo, types=["car"], settings={"controller.v0": 30})
    assert speeds == pytest.approx(watch(10, lambda: libsumo.vehicle.getSpeed("ego")))
    assert summary == fleet.summary()


@pytest.mark.filterwarnings("ignore:A new tau")
@pytest.mark.parametrize(("controller", "order"), [("acc", 1), ("gaps-only", 3)])
@pytest.mark.parametrize(
    "command",
    [
        lambda client: client.vehicle.setMaxSpeed("ego", 8),
        lambda client: client.vehicle.setType("ego", "slow"),
        lambda client: client.vehicletype.setMaxSpeed("car", 8),
    ],
    ids=["top speed", "type", "type's top speed"],
)
def test_a_new_top_speed_holds_and_is_reached_within_the_brakes(drive, controller, order, command):
    speeds, _ = drive(once(command), 6, controller, order)
    assert speeds[-1] == pytest.approx(8)
    assert np.diff(speeds).min() >= -9 * 0.2 - 1e-9


def test_a_drivers_value_is_put_aside_with_a_warning(drive):
    with pytest.warns(UserWarning, match="A new minGap"):
        speeds, _ = drive(once(lambda client: client.vehicle.setMinGap("ego", 9)), 2)
    assert speeds == pytest.approx(25, abs=0.01)


@pytest.mark.parametrize("order", [1, 3])
def test_a_speed_mode_does_not_take_emergency_braking_away(drive, order):
    def act(client, step):
        if step:
            client.vehicle.setSpeedMode("ego", 31)
        brake_from(3, client, step)

    with pytest.warns(UserWarning, match="speed mode|setSpeedMode"):
        speeds, summary = drive(act, 6, order=order)
    assert speeds[-1] < 1 and not summary.collisions


@pytest.mark.parametrize(
    "command",
    [
        lambda client: client.vehicle.setSpeed("ego", 0),
        lambda client: client.vehicle.openGap("ego", 9, 50, 5, 100),
    ],
    ids=["setSpeed", "openGap"],
)
def test_a_command_brakes_at_decel_and_counts_as_an_override(drive, command):
    speeds, summary = drive(once(command), 2)
    assert np.diff(speeds).min() == pytest.approx(-4.5 * 0.2)
    assert summary.override_share > 0


def test_a_car_that_is_driven_faster_is_released_and_minds_its_leader(drive):
    with pytest.warns(UserWarning, match="sets the speed of.*engage"):
        speeds, summary = drive(once(lambda client: client.vehicle.setSpeed("ego", 26)), 3)
    assert speeds.max() > 25 and summary.reason_shares["released"] == pytest.approx(12 / 15)


@pytest.mark.parametrize(("controller", "speed"), [("acc", 10), ("gaps-only", 35)])
def test_a_car_that_is_placed_is_released_and_has_the_speed_of_its_places(drive, controller, speed):
    def act(client, step):
        if step:
            x = client.vehicle.getPosition("ego")[0]
            client.vehicle.moveToXY("ego", "a", 0, x + speed * 0.2, -1.6)

    with pytest.warns(UserWarning, match="sets the position"):
        speeds, _ = drive(act, 2, controller, routes=TYPES + car("ego", 69, speed))
    assert speeds[3:] == pytest.approx(speed)


STANDING = car("lead", 200, 0, type="human", inside=tag("stop", lane="a_0", endPos=200, duration=9))
QUEUE = TYPES + STANDING + car("ego", 194, 0)


@pytest.mark.filterwarnings("ignore:Another client")
@pytest.mark.parametrize(
    ("speed", "position", "start"), [(-1, 194, 0), (30, 194, 0), (-1, 175, 10)]
)
def test_a_speed_command_does_not_push_a_car_into_its_leader(drive, speed, position, start):
    def act(client, step):
        if step:
            client.vehicle.setSpeed("ego", speed)

    assert not drive(act, 4, routes=TYPES + STANDING + car("ego", position, start))[1].collisions


@pytest.mark.filterwarnings("ignore:A new")
def test_a_collision_by_a_new_min_gap_is_explained_and_the_remedy_works(drive):
    retype = once(lambda client: client.vehicle.setType("ego", "car"))
    with pytest.warns(UserWarning, match="raised its minGap.*highest setOrder"):
        summary = drive(retype, 1, routes=QUEUE)[1]
    assert summary.collisions and not summary.off_share
    assert not drive(retype, 1, order=3, routes=QUEUE)[1].collisions


def test_a_leaders_new_brakes_widen_the_gap(drive):
    speeds, _ = drive(once(lambda client: client.vehicle.setEmergencyDecel("lead", 40)), 1)
    assert speeds[2] == pytest.approx(25) and speeds[-1] < 24.9


def test_one_move_or_a_turn_to_the_ballistic_update_releases_no_car(drive):
    def act(client, step):
        if step == 3:
            client.vehicle.moveTo("ego", "a_0", 75)
            client.vehicle.setActionStepLength("lead", 1)

    assert drive(act, 2)[1].off_share == 0


@pytest.mark.parametrize("kind_", ["car", "human"])
def test_after_a_new_type_with_or_without_further_values_the_gap_is_still_true(drive, kind_):
    def retype(client):
        client.vehicle.setType("ego", kind_)
        if kind_ != "car":
            client.vehicle.setDecel("ego", 4)

    routes = TYPES + car("lead", 100, 25, type="human") + car("ego", 69, 25)
    speeds, summary = drive(once(retype), 4, order=3, routes=routes)
    assert speeds == pytest.approx(25, abs=0.001) and summary.law_share > 0.9
