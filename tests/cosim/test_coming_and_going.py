"""Who is equipped, and what happens when cars park, teleport, collide or are loaded."""

import libsumo
import numpy as np
import pytest
from lxml import etree

from cosim.roads import V0, car, everyone, flow, kind, motion, tag, watch
from sumo_rhc import InputError, attach

vehicle = libsumo.vehicle
RANDOM_DRIVERS = tag("vType", id="car") + tag("vType", id="truck", vClass="truck")
DEMAND = RANDOM_DRIVERS + flow("c", 2400, 30) + flow("t", 400, 30, type="truck")


def is_cruising(name="ego"):
    _, speed, acceleration = motion(1, name)
    return acceleration[1:] == pytest.approx(0.072 * (V0 - speed[:-1]))


def equipped():
    return {name for name in vehicle.getIDList() if vehicle.getSpeedMode(name) != 31}


def ignored(folder):
    """Whom the car ego ignores. `getParameter` would always say nobody."""
    libsumo.simulation.saveState(str(folder / "now.xml"))
    place = "//vehicle[@id='ego']/param[@key='carFollowModel.ignoreIDs']/@value"
    return etree.parse(folder / "now.xml").xpath(place)


def test_at_0_percent_everything_is_as_in_plain_sumo(start):
    start("lane-drop", DEMAND)
    plain = watch(80, everyone)
    start("lane-drop", DEMAND)
    fleet = attach(libsumo, "cacc", 0)
    assert watch(80, everyone) == plain
    assert (fleet.summary().equipped, fleet.summary().law_share) == (0, None)
    assert fleet.summary().vehicle_steps == sum(map(len, plain[:-1]))


def test_a_higher_rate_equips_a_superset_of_the_same_cars(start):
    sets, factors = [], []
    for share in (0, 0.3, 0.7, 1):
        start("two-lanes", DEMAND)
        attach(libsumo, penetration=share)
        watch(35)
        sets.append(equipped())
        factors.append({name: vehicle.getSpeedFactor(name) for name in vehicle.getIDList()})
    assert set() == sets[0] < sets[1] < sets[2] < sets[3] == {f"c.{i}" for i in range(20)}
    assert all(each == factors[0] for each in factors)  # SUMO drew the same numbers


def test_a_driver_elsewhere_dawdles_just_as_without_the_fleet(start):
    def far_ahead(share):
        cars = car("ego", 10, 20) + car("human", 10, 20, "b", type="truck")
        start("straight", RANDOM_DRIVERS + cars)
        attach(libsumo, penetration=share)
        return motion(20, "human")

    assert np.array_equal(far_ahead(0), far_ahead(1))


def test_equipping_keeps_what_the_car_is_and_outputs_by_type(start, tmp_path):
    van = kind(length=6.5, vClass="delivery", emissionClass="HBEFA3/LDV_D_EU6", speedFactor=0.8)
    loop = tag("inductionLoop", id="loop", lane="a_0", pos=50, file="NUL", vTypes="car")
    start("straight", van + car("ego", 10, 20), additional=loop)
    fleet = attach(libsumo, types=["car"])
    assert ("ego",) in watch(5, lambda: libsumo.inductionloop.getLastStepVehicleIDs("loop"))
    getters = ("Length", "VehicleClass", "EmissionClass", "SpeedFactor")
    kept = [getattr(vehicle, f"get{name}")("ego") for name in getters]
    assert kept == [6.5, "delivery", "HBEFA3/LDV_D_EU6", 0.8]
    assert fleet.summary().equipped == 1
    _, speed, acceleration = motion(1)
    assert acceleration[1:] == pytest.approx(0.072 * (0.8 * 40 - speed[:-1]))


@pytest.mark.parametrize("model", ["Krauss", "IDM"])
def test_control_pauses_while_a_car_parks(start, model):
    stop = tag("stop", lane="a_0", endPos=200, duration=10, parking=True)
    cars = car("ego", 100, 10, inside=stop) + car("passing", 10, 10)
    start("straight", kind(model=model) + cars)
    fleet = attach(libsumo, "cacc", settings={"hardware.delay": 0.2})
    assert sum(watch(45, lambda: vehicle.isStoppedParking("ego"))) == pytest.approx(100, abs=2)
    assert vehicle.getSpeed("ego") > 10
    assert vehicle.getLeader("ego", 1000)[0] == "passing"
    assert (equipped(), fleet.summary().collisions) == ({"ego", "passing"}, ())


def test_control_resumes_after_a_teleport(start):
    start("signal", kind() + car("ego", 990, 0), "--time-to-teleport=5")
    libsumo.trafficlight.setRedYellowGreenState("1", "r")
    fleet = attach(libsumo)
    watch(12)
    assert (fleet.summary().teleports, vehicle.getRoadID("ego")) == (1, "b")
    assert is_cruising()


def test_a_planned_jump_is_no_teleport(start):
    stop = tag("stop", lane="a_0", endPos=920, duration=1, jump=2)
    start("village", kind() + car("ego", 900, 5, "a c", stop))
    fleet = attach(libsumo)
    watch(15)
    assert (fleet.summary().teleports, vehicle.getRoadID("ego")) == (0, "c")
    assert is_cruising()


def test_a_car_removed_from_a_jam_counts_as_a_teleport(start):
    options = "--time-to-teleport=5", "--time-to-teleport.remove"
    start("signal", kind() + car("ego", 990, 0), *options)
    libsumo.trafficlight.setRedYellowGreenState("1", "r")
    fleet = attach(libsumo)
    watch(12)
    assert (fleet.summary().teleports, vehicle.getIDList()) == (1, ())


@pytest.mark.parametrize("action", ["remove", "teleport"])
def test_the_others_drive_on_after_a_collision(start, action):
    cars = car("lead", 520, 0) + car("fast", 510, 30) + car("ego", 10, 20)
    start("straight", kind() + cars, f"--collision.action={action}")
    fleet = attach(libsumo, "cacc")
    watch(3)
    assert [(c.collider, c.victim) for c in fleet.summary().collisions] == [("fast", "lead")]
    assert is_cruising()


def test_a_warm_start_equips_the_loaded_cars(start, tmp_path):
    cars = kind() + car("ego", 10, 20)
    start("straight", cars)
    watch(1)
    libsumo.simulation.saveState(str(tmp_path / "state.xml"))
    start("straight", cars, f"--load-state={tmp_path / 'state.xml'}")
    fleet = attach(libsumo)
    assert is_cruising()
    assert (fleet.summary().departed, fleet.summary().equipped) == (1, 1)


@pytest.mark.parametrize("later", [0, 0.1, 5])
def test_loading_a_state_in_the_users_loop_keeps_the_fleet(start, tmp_path, later):
    start("straight", kind() + car("ego", 10, 20))
    attach(libsumo)
    watch(1)
    mode = vehicle.getSpeedMode("ego")
    libsumo.simulation.saveState(str(tmp_path / "state.xml"))
    watch(later)
    libsumo.simulation.loadState(str(tmp_path / "state.xml"))
    libsumo.simulationStep()
    assert vehicle.getSpeedMode("ego") == mode
    assert is_cruising()


@pytest.fixture
def fitted_state(start, tmp_path):
    """Starts SUMO from a state that was saved while a fleet drove."""
    cars = kind() + car("lead", 40, 10) + car("ego", 10, 10)
    start("straight", cars)
    attach(libsumo, settings={"controller.td": 0.6})
    watch(1)
    libsumo.simulation.saveState(str(tmp_path / "state.xml"))
    start("straight", cars, f"--load-state={tmp_path / 'state.xml'}")


@pytest.mark.usefixtures("fitted_state")
@pytest.mark.parametrize("law", [{"td": 0.8}, {"td": 1.5, "s0": 3}])
def test_a_driver_from_a_saved_fleet_gets_back_the_original_values(tmp_path, law):
    attach(libsumo, settings={"fleet.edges": "b", "controller": law})
    watch(0.2)
    assert (vehicle.getMinGap("ego"), vehicle.getTau("ego")) == (2.5, 1.0)
    own_type = vehicle.getTypeID("ego")
    assert libsumo.vehicletype.getParameter(own_type, "junctionModel.jmAdvance") == "1"
    assert ignored(tmp_path) == [""]


@pytest.mark.usefixtures("fitted_state")
def test_a_fleet_that_was_saved_twice_keeps_its_types(start, tmp_path):
    attach(libsumo, types=["car"])
    watch(0.2)
    libsumo.simulation.saveState(str(tmp_path / "later.xml"))
    start("straight", kind(), f"--load-state={tmp_path / 'later.xml'}")
    assert attach(libsumo, types=["car"]).summary().equipped == 2


@pytest.mark.usefixtures("fitted_state")
def test_a_saved_fleet_cannot_pass_for_human_drivers():
    with pytest.raises(InputError, match=r"'ego' was equipped .* fleet\.penetration"):
        attach(libsumo, penetration=0)


def test_sumos_route_output_can_be_run_again_with_other_drivers(start, tmp_path):
    routes = tmp_path / "driven.xml"
    cars = car("lead", 40, 10) + car("ego", 10, 10, arrivalPos=30, route="a")
    start("straight", kind() + cars, f"--vehroute-output={routes}")
    attach(libsumo)
    watch(3)
    libsumo.close()
    routes.write_text(routes.read_text().replace("car@ego", "car"))  # as `run` does
    start("straight", "", f"--route-files={routes}", additional=kind(tau=1.5))
    attach(libsumo, settings={"fleet.edges": "b"})
    watch(0.2)
    assert vehicle.getTau("ego") == 1.5
    assert ignored(tmp_path) == [""]


def test_the_mesoscopic_model_is_refused(start):
    start("straight", kind(), "--mesosim")
    with pytest.raises(InputError, match="mesosim"):
        attach(libsumo)
