"""What a user's own loop does to equipped cars."""

import os
import subprocess
import sys

import libsumo
import pytest
import traci

from cosim.roads import car, gap, kind, motion, tag, watch
from sumo_rhc import InputError, attach
from sumo_rhc.cosim.sumo.backends import version_note
from sumo_rhc.scenario.sumo_tools import program

CRUISING = kind() + kind("slow", maxSpeed=8) + car("ego", 10, 30)
BRAKES = 9 + 1e-9  # m/s²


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


def test_after_loading_a_state_no_car_drives_a_step_blind(start, tmp_path):
    parked = car("lead", 200, 0, inside=tag("stop", lane="a_0", endPos=200, duration=999))
    start("straight", kind() + parked + car("ego", 194, 0), "--step-length=0.5")
    attach(libsumo)
    watch(2)
    libsumo.simulation.saveState(str(tmp_path / "state.xml"))
    libsumo.simulation.loadState(str(tmp_path / "state.xml"))
    assert min(watch(2, gap)) == pytest.approx(1, abs=0.01)


def test_a_trace_file_replays_the_fleets_commands(configure, tmp_path):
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
