"""What a user's own loop does to equipped cars."""

import os
import re
import subprocess
import sys
from copy import copy
from inspect import unwrap
from pathlib import Path

import libsumo
import numpy as np
import pytest
import traci

from cosim.roads import car, flow, gap, hold, kind, motion, tag, watch
from sumo_rhc import InputError, attach
from sumo_rhc.cosim.sumo.backends import version_note
from sumo_rhc.cosim.sumo.link import CAR_COMMANDS, VALUE_SETTERS
from sumo_rhc.scenario.sumo_tools import program

CRUISING = kind() + kind("slow", maxSpeed=8) + car("ego", 10, 30)
BRAKES = 9 + 1e-9  # m/s²
FOLLOWING = kind() + kind("human", maxSpeed=25) + car("lead", 100, 25, type="human")
FOLLOWING += car("ego", 69, 25)
LATE = tag("vehicle", tag("route", edges="a b"), id="ego", type="car", depart=1, departSpeed=5)
SYSTEM = {"controller.v0": 20, "controller.td": 0.8, "controller.s0": 2}
OWN = (1, 2.5, 38)  # tau, minGap and top speed
vehicle = libsumo.vehicle
without_other_warnings = pytest.mark.filterwarnings("error::UserWarning")
expecting_warnings = pytest.mark.filterwarnings("ignore:.*equipped car")


def values():
    return vehicle.getTau("ego"), vehicle.getMinGap("ego"), vehicle.getMaxSpeed("ego")


def brake(name="lead", by=8):
    hold(name, max(vehicle.getSpeed(name) - by * libsumo.simulation.getDeltaT(), 0))


@pytest.mark.parametrize("label", [None, "socket"])
def test_speed_commands_hold_for_a_released_car_until_it_is_engaged(start, label):
    start("straight", CRUISING, label=label)
    sumo = traci if label else libsumo
    fleet = attach(sumo)

    def speed_after(seconds):
        return watch(seconds, lambda: sumo.vehicle.getSpeed("ego"), sumo)[-1]

    speed_after(1)
    fleet.release("ego")
    sumo.vehicle.setSpeed("ego", 5)
    assert speed_after(10) == 5
    fleet.engage("ego")
    assert speed_after(9) > 15
    assert fleet.summary().reason_shares["released"] == pytest.approx(0.5, abs=0.02)
    with pytest.raises(InputError, match="Did you mean 'ego'"):
        fleet.release("egon")


def test_a_speed_command_that_the_law_undoes_points_to_release(start):
    start("straight", CRUISING)
    attach(libsumo)
    watch(1)
    libsumo.vehicle.slowDown("ego", 5, 5)
    with pytest.warns(UserWarning, match=r"fleet\.release\('ego'\)"):
        watch(1)


@pytest.mark.parametrize(
    "change",
    [
        lambda: libsumo.vehicletype.setMaxSpeed("car", 8),
        lambda: libsumo.vehicle.setMaxSpeed("ego", 8),
        lambda: libsumo.vehicle.setType("ego", "slow"),
        lambda: libsumo.vehicle.setSpeedFactor("ego", 0.2),
    ],
    ids=["type's top speed", "own top speed", "another type", "speed factor"],
)
def test_a_new_limit_holds_and_is_reached_within_the_brakes(start, change):
    start("straight", CRUISING)
    attach(libsumo)
    watch(1)
    change()
    _, speed, acceleration = motion(10)
    assert speed[-1] == pytest.approx(8, abs=0.01)
    assert acceleration.min() >= -BRAKES


def test_every_command_that_changes_something_has_a_row_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "own-loop.md").read_text()
    rows = re.findall(r"^\|(.*?)\|", page, re.MULTILINE)
    listed = set(re.findall(r"`(?:vehicletype\.)?(\w+)`", " ".join(rows)))
    asking = re.compile("_|get|is|could|wants|(un)?subscribe|addSubscription|domainID")
    commands = {
        name
        for domain in (traci.vehicle, traci.vehicletype)
        for name in dir(domain)
        if callable(getattr(domain, name)) and not asking.match(name)
    }
    assert commands == listed - {"vehicle"}


def test_the_socket_overhears_each_command_by_tracis_own_number():
    heard, domain = [], copy(traci.vehicle)
    domain._setCmd = lambda number, *_: heard.append(number)
    for name in CAR_COMMANDS:
        method = unwrap(getattr(type(domain), name)).__get__(domain)
        method(*[1] * (method.__code__.co_argcount - 1))
    assert heard == list(CAR_COMMANDS.values())


@pytest.mark.parametrize("controller", ["acc", "gaps-only"])
@without_other_warnings
def test_each_value_of_a_car_or_of_its_type_is_set_as_in_plain_sumo(start, controller):
    given = dict.fromkeys(VALUE_SETTERS.keys() - {"setType", "setActionStepLength"}, (1.0, 0.5))
    given |= {"setVehicleClass": ("taxi", "bus"), "setLateralAlignment": ("left", "right")}
    given |= {"setEmissionClass": ("HBEFA3/Bus", "Zero"), "setShapeClass": ("bus", "truck")}
    seen = []
    for equipped in (False, True):
        start("straight", kind() + car("ego", 10, 0) + car("other", 500, 0))
        fleet = equipped and attach(libsumo, controller, settings=SYSTEM)
        watch(0.1)
        for setter, (own, shared) in sorted(given.items()):
            getattr(vehicle, setter)("ego", own)
            getattr(libsumo.vehicletype, setter)(vehicle.getTypeID("other"), shared)
        for name in ("ego", "other") * equipped:
            fleet.release(name)
        watch(0.1)
        getters = [getattr(vehicle, "g" + setter[1:]) for setter in given]
        seen.append([get(name) for get in getters for name in ("ego", "other")])
    assert seen[0] == seen[1]


@pytest.mark.parametrize(
    ("controller", "command", "message"),
    [
        ("acc", lambda: vehicle.setTau("ego", 2), "A new tau"),
        ("acc", lambda: vehicle.setImperfection("ego", 1), "A new imperfection"),
        ("gaps-only", lambda: libsumo.vehicletype.setMinGap("car", 5), "A new minGap"),
    ],
)
@without_other_warnings
def test_a_drivers_value_that_the_system_replaces_gets_one_warning(
    start, controller, command, message
):
    start("straight", CRUISING)
    attach(libsumo, controller, settings=SYSTEM)
    watch(10)
    before = values()
    command()
    with pytest.warns(UserWarning, match=message):
        watch(0.1)
    assert values() == pytest.approx(before, abs=0.1)
    command()
    vehicle.setSpeed("ego", -1)
    watch(0.1)


@pytest.mark.parametrize("controller", ["acc", "gaps-only"])
@pytest.mark.parametrize("seconds", [0.1, 2], ids=["waiting", "driving"])
def test_release_gives_a_car_its_own_values_and_engage_the_systems(start, controller, seconds):
    start("straight", kind(maxSpeed=38) + LATE)
    fleet = attach(libsumo, controller, settings=SYSTEM)
    watch(seconds)
    system = values()
    min_gap = 1.9 if seconds < 1 else 1.8  # a law enters at s0 less 0.1 m, and drives with 0.9 s0
    assert system == (0.8, min_gap if controller == "acc" else 2, 20)
    fleet.release("ego")
    watch(0.2)
    assert values() == OWN
    fleet.engage("ego")
    watch(0.2)
    assert values() == system


def test_engaging_a_car_is_not_lost_when_another_is_released(start):
    start("straight", kind(maxSpeed=38) + car("ego", 10, 10) + car("other", 500, 10))
    fleet = attach(libsumo, settings=SYSTEM)
    fleet.release("ego")
    watch(0.2)
    fleet.engage("ego")
    fleet.release("other")
    watch(0.2)
    assert values() == (0.8, 1.8, 20)


@without_other_warnings
def test_a_gaps_only_car_takes_a_new_type_and_top_speed(start):
    start("straight", CRUISING)
    attach(libsumo, "gaps-only", settings=SYSTEM)
    watch(0.1)
    first = vehicle.getTypeID("ego")
    for change, speed in (
        (lambda: vehicle.setType("ego", "slow"), 8),
        (lambda: vehicle.setType("ego", first), 20),
        (lambda: vehicle.setMaxSpeed("ego", 12), 12),
        (lambda: vehicle.setMaxSpeed("ego", 30), 20),
    ):
        change()
        assert motion(6)[1, -1] == speed
        assert values() == (0.8, 2, speed)


def test_a_gaps_only_car_exceeds_its_set_speed_only_while_it_is_released(start):
    start("straight", CRUISING)
    fleet = attach(libsumo, "gaps-only", settings=SYSTEM)
    watch(3)
    vehicle.setSpeed("ego", 22)
    with pytest.warns(UserWarning, match=r"set speed of 20 m/s\. Call fleet\.release"):
        assert motion(1)[1, -1] == 20
    fleet.release("ego")
    assert motion(1)[1, -1] == 22
    vehicle.setSpeed("ego", 15)
    fleet.engage("ego")
    assert motion(2)[1, -1] == 20


@pytest.mark.parametrize("controller", ["acc", "gaps-only"])
def test_a_waiting_car_that_becomes_a_truck_departs_unequipped(start, controller):
    start("straight", kind() + kind("truck", vClass="truck", maxSpeed=38) + LATE)
    fleet = attach(libsumo, controller, settings=SYSTEM)
    watch(0.1)
    vehicle.setType("ego", "truck")
    watch(2)
    assert (values(), fleet.summary().equipped) == (OWN, 0)
    assert vehicle.getParameter("ego", "sumo-rhc.driver") == ""


@expecting_warnings
@pytest.mark.parametrize("model", ["Krauss", "IDM"])
@pytest.mark.parametrize(
    "command",
    [
        lambda: vehicle.setSpeedMode("ego", 31),
        lambda: vehicle.setSpeedMode("ego", 0),
        lambda: vehicle.setSpeed("ego", 30),
        lambda: vehicle.setAcceleration("ego", 2, 5),
    ],
    ids=["mode 31", "mode 0", "speed", "acceleration"],
)
def test_no_command_takes_emergency_braking_away(start, model, command):
    start("straight", FOLLOWING.replace("Krauss", model))
    fleet = attach(libsumo, "acc-two-sided", types=["car"])
    watch(3)
    watch(3, command)
    gaps = watch(6, lambda: (command(), brake(), gap())[-1])
    assert min(gaps) > 0.5 and not fleet.summary().collisions


@expecting_warnings
@pytest.mark.parametrize(
    "command",
    [
        lambda: vehicle.setSpeed("ego", 0),
        lambda: vehicle.slowDown("ego", 0, 0.1),
        lambda: vehicle.openGap("ego", 9, 50, duration=5, changeRate=100),
    ],
    ids=["setSpeed", "slowDown", "openGap"],
)
def test_a_command_brakes_at_decel_as_in_plain_sumo(start, command):
    start("straight", FOLLOWING)
    attach(libsumo, types=["car"])
    watch(1)
    command()
    assert motion(1)[2].min() == pytest.approx(-4.5)
    vehicle.deactivateGapControl("ego")


@without_other_warnings
def test_an_open_gap_holds_and_ends_as_its_warning_says(start):
    start("straight", FOLLOWING, "--step-length=0.5")
    fleet = attach(libsumo, types=["car"])
    watch(0.5)
    vehicle.openGap("ego", 3, 0, 200, 0.5, 2)
    with pytest.warns(UserWarning, match="holds, and.*override.*deactivateGapControl"):
        assert watch(60, gap)[-1] == pytest.approx(0.9 + 3 * 25, abs=0.2)
    assert fleet.summary().override_share > 0.9
    vehicle.deactivateGapControl("ego")
    assert watch(100, gap)[-1] == pytest.approx(1 + 25, abs=0.2)


def test_the_law_goes_on_from_a_speed_that_the_loop_sets(start):
    start("straight", CRUISING)
    attach(libsumo, settings={"controller.v0": 30})
    watch(1)
    vehicle.setPreviousSpeed("ego", 10)
    assert motion(0.2)[1] == pytest.approx([10, 10 + 20 * 0.0072])


@pytest.mark.parametrize(
    "command",
    [
        lambda: vehicle.moveTo("lead", "a_0", vehicle.getLanePosition("lead") - 14),
        lambda: vehicle.setLength("lead", 19),
        lambda: libsumo.vehicletype.setLength("human", 19),
        lambda: vehicle.setPreviousSpeed("lead", 12),
    ],
    ids=["moveTo", "length", "type's length", "speed"],
)
def test_a_car_answers_a_change_to_its_leader_in_the_same_step(start, command):
    start("straight", FOLLOWING, "--step-length=1")
    attach(libsumo, types=["car"])
    watch(20)
    command()
    assert -BRAKES <= motion(1)[2, 0] < -1


@pytest.mark.parametrize("setter", ["setDecel", "setEmergencyDecel"])
def test_a_leaders_stronger_brakes_count_as_if_it_had_always_had_them(start, setter):
    gaps = []
    for before in (0, 5):
        start("straight", FOLLOWING, "--step-length=0.5")
        libsumo.vehicletype.setDecel("human", 4.5)
        attach(libsumo, types=["car"])
        watch(before)
        getattr(vehicle, setter)("lead", 20)
        gaps.append(watch(60, gap)[-1])
    assert gaps[0] == pytest.approx(gaps[1], abs=0.01) and gaps[0] > 30


@pytest.mark.parametrize("domain", [vehicle, libsumo.vehicletype])
def test_the_envelope_knows_when_an_action_step_turns_sumo_ballistic(start, domain):
    gaps = []
    for options in (["--step-method.ballistic"], []):
        start("straight", FOLLOWING, "--step-length=0.5", *options)
        attach(libsumo, types=["car"])
        domain.setActionStepLength("lead" if domain is vehicle else "human", 1)
        watch(1)
        gaps.append(watch(8, lambda: (brake(), gap())[-1]))
    assert gaps[0] == gaps[1]


@pytest.mark.parametrize(
    ("controller", "label"), [("acc", None), ("gaps-only", None), ("acc", "socket")]
)
def test_a_car_that_the_loop_places_has_the_speed_of_its_places(start, controller, label):
    start("straight", kind() + car("ego", 100, 25), label=label)
    sumo = traci if label else libsumo
    fleet = attach(sumo, controller, settings=SYSTEM)
    sumo.vehicle.setMinGap("ego", 2.5)
    fleet.release("ego")
    watch(0.1, sumo=sumo)
    fleet.engage("ego")
    watch(0.1, sumo=sumo)
    speeds, x = [], sumo.vehicle.getPosition("ego")[0]
    for step in range(1, 21):
        sumo.vehicle.moveToXY(vehID="ego", edgeID="a", laneIndex=0, x=x + 2.5 * step, y=-1.6)
        speeds += watch(0.1, lambda: sumo.vehicle.getSpeed("ego"), sumo)
    assert np.array(speeds) == pytest.approx(25)
    watch(1.8, sumo=sumo)
    assert sumo.vehicle.getSpeed("ego") < 25
    if controller == "acc":
        assert fleet.summary().reason_shares["remote"] == 0.5


def test_a_car_that_is_put_beside_the_road_and_back_gets_its_law_again(start):
    start("straight", CRUISING)
    fleet = attach(libsumo, settings=SYSTEM)
    watch(0.1)
    vehicle.moveToXY("ego", "", 0, 13, -30, keepRoute=2)
    watch(0.9)
    assert vehicle.getTau("ego") == 1
    vehicle.moveToXY("ego", "", 0, 15, -1.6, keepRoute=2)
    watch(0.5)
    assert values()[:2] == (0.8, 1.8) and fleet.summary().departed == 1


@pytest.mark.parametrize("order", ["ours, theirs", "theirs, ours"])
def test_simpla_runs_in_either_order(configure, tmp_path, order):
    types = kind() + kind("head") + kind("tail", tau=0.3)
    config = configure("straight", types + flow("f", 1800, 6) + LATE.replace('"1"', '"7"'))
    mapping = tag("vTypeMap", original="car", leader="head", follower="tail")
    reach = tag("maxPlatoonHeadway", value=5)
    (tmp_path / "simpla.xml").write_text(tag("configuration", mapping + reach))
    code = (
        "import os, sys, sumo; os.environ['SUMO_HOME'] = sumo.SUMO_HOME\n"
        "import simpla, sumo_rhc, traci; traci.start(sys.argv[1:])\n"
        "ours, theirs = lambda: sumo_rhc.attach(traci), lambda: simpla.load('simpla.xml')\n"
        f"for call in ({order}): call()\n"
        "for _ in range(150): traci.simulationStep()\n"
        "print(traci.vehicle.getTypeID('f.1')); traci.close()"
    )
    command = [sys.executable, "-c", code, program("sumo"), "-c", config]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert ran.stdout.split()[-1:] == [b"tail@f.1"], ran.stderr
    assert b"A new tau" in ran.stderr


def test_after_loading_a_state_no_car_drives_a_step_blind(start, tmp_path):
    parked = car("lead", 200, 0, inside=tag("stop", lane="a_0", endPos=200, duration=999))
    start("straight", kind() + parked + car("ego", 194, 0), "--step-length=0.5")
    attach(libsumo)
    watch(2)
    libsumo.simulation.saveState(str(tmp_path / "state.xml"))
    libsumo.simulation.loadState(str(tmp_path / "state.xml"))
    assert min(watch(2, gap)) == pytest.approx(1, abs=0.01)


def test_a_trace_file_replays_the_fleets_commands(configure, tmp_path, monkeypatch):
    for domain in traci.domain.DOMAINS:  # tracing would tie all later connections to this one
        monkeypatch.setattr(domain, "__dict__", dict(vars(domain)))
    command = [program("sumo"), "-c", str(configure("straight", CRUISING))]
    traci.start(command, traceFile=str(tmp_path / "replay.py"), traceGetters=False)
    attach(traci, settings={"controller.v0": 8})
    position = watch(3, lambda: traci.vehicle.getLanePosition("ego"), traci)[-1]
    traci.close()
    _, commands = (tmp_path / "replay.py").read_text().split("traci.start")
    libsumo.start(command)
    exec("\n".join(commands.splitlines()[1:-1]), {"traci": libsumo})
    assert libsumo.vehicle.getLanePosition("ego") == position
    libsumo.close()


def test_traci_may_stand_for_libsumo(configure):
    code = (
        "import sys, traci, sumo_rhc; traci.start(['sumo', '-c', sys.argv[1]]); "
        "fleet = sumo_rhc.attach(traci); traci.simulationStep(); print(fleet.summary().equipped)"
    )
    command = [sys.executable, "-c", code, configure("straight", CRUISING)]
    printed = subprocess.check_output(command, env=os.environ | {"LIBSUMO_AS_TRACI": "1"})
    assert printed.split()[-1] == b"1"


def test_only_the_tested_release_of_sumo_passes_without_a_caution():
    assert version_note(libsumo.getVersion()[1]) is None
    assert "SUMO 1.24.0, with which sumo-rhc is not tested" in version_note("1.24.0")


def test_a_car_that_the_loop_has_just_added_takes_commands_as_an_equipped_one(start):
    start("straight", kind() + tag("route", id="r", edges="a b"))
    attach(libsumo, settings=SYSTEM)
    vehicle.add("ego", "r", "car", depart="5")
    with pytest.warns(UserWarning, match="A new tau"):
        vehicle.setTau("ego", 2)
        watch(0.1)
    assert vehicle.getTau("ego") == 0.8
