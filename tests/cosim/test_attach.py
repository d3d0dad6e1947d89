"""The fleet inside a user's own loop."""

import libsumo
import pytest
import traci

from cosim.roads import V0, car, kind, tag, watch
from sumo_rhc import InputError, attach

ALONE = kind() + car("ego", 10, 20)
CRUISED = V0 - (V0 - 20) * (1 - 0.0072) ** 9  # m/s, a second after its start
UNCONTROLLED = 20 + 0.26 * 9


def speed_after_a_second(sumo=libsumo):
    return watch(1, lambda: sumo.vehicle.getSpeed("ego"), sumo)[-1]


def test_fleets_stay_with_their_connections_and_end_with_them(start):
    arguments = start("straight", ALONE, label="first")
    through_module = attach(traci)
    start("straight", ALONE, label="second")
    first, second = map(traci.getConnection, ("first", "second"))
    through_connection = attach(second, settings={"controller.v0": 20})
    assert speed_after_a_second(first) == pytest.approx(CRUISED)
    assert speed_after_a_second(second) == 20

    first.vehicle.subscribe("ego", [traci.constants.VAR_SPEED])
    first.simulationStep()
    subscribed = {"ego": {traci.constants.VAR_SPEED: first.vehicle.getSpeed("ego")}}
    assert first.vehicle.getAllSubscriptionResults() == subscribed
    second.load(arguments)
    assert speed_after_a_second(second) == pytest.approx(UNCONTROLLED)
    second.close()
    assert (through_module.summary().equipped, through_connection.summary().equipped) == (1, 1)


@pytest.mark.parametrize("restart", ["start", "load"])
def test_a_fleet_does_not_follow_libsumo_into_the_next_simulation(start, restart):
    def anew():
        libsumo.load(arguments) if restart == "load" else start("straight", ALONE)

    arguments = start("straight", ALONE)
    old = attach(libsumo)
    assert speed_after_a_second() == pytest.approx(CRUISED)
    summary = old.summary()
    anew()
    assert speed_after_a_second() == pytest.approx(UNCONTROLLED)
    anew()
    attach(libsumo)
    assert speed_after_a_second() == pytest.approx(CRUISED)
    assert old.summary() == summary


@pytest.mark.parametrize("label", [None, "socket"])
def test_the_user_may_remove_and_place_vehicles(start, label):
    others = car("lead", 900, 20) + car("truck", 700, 20, type="truck")
    start(
        "straight",
        kind() + kind("truck", vClass="truck") + others + ALONE[len(kind()) :],
        label=label,
    )
    sumo = traci if label else libsumo
    fleet = attach(sumo, "cacc")
    watch(0.3, sumo=sumo)
    sumo.vehicle.remove("lead")
    watch(0.2, sumo=sumo)
    sumo.vehicle.remove("truck")
    watch(0.2, sumo=sumo)
    sumo.vehicle.add("new", sumo.vehicle.getRouteID("ego"), "car")
    sumo.vehicle.moveTo("new", "a_0", 500)
    watch(0.3, sumo=sumo)
    assert sumo.vehicle.getSpeed("ego") == pytest.approx(CRUISED)
    assert sumo.vehicle.getAcceleration("new") < 2.4  # the law's most; Krauss takes 2.6
    assert (fleet.summary().departed, fleet.summary().equipped) == (4, 3)


@pytest.mark.parametrize(("pause", "label"), [(0, None), (0.2, None), (0, "socket")])
def test_a_vehicle_with_the_id_of_an_earlier_one_is_a_new_vehicle(start, pause, label):
    more = kind("truck", vClass="truck") + tag("route", id="road", edges="a b")
    start("straight", more + ALONE, label=label)
    sumo = traci if label else libsumo
    fleet = attach(sumo)
    watch(0.2, sumo=sumo)
    for type_id, min_gap in (("car", 0.9), ("truck", 2.5)):
        sumo.vehicle.remove("ego")
        watch(pause, sumo=sumo)
        sumo.vehicle.add("ego", "road", type_id)
        watch(0.2, sumo=sumo)
        assert sumo.vehicle.getMinGap("ego") == min_gap
    summary = fleet.summary()
    assert (summary.departed, summary.eligible, summary.equipped) == (3, 2, 2)


def test_removing_a_car_leaves_the_others_hardware_alone(start):
    speeds = []
    for remove in (False, True):
        start("straight", ALONE + car("far", 900, 20))
        attach(libsumo, settings={"hardware.lag": 1, "hardware.delay": 0.3})
        watch(1)
        if remove:
            libsumo.vehicle.remove("far")
        speeds.append(speed_after_a_second())
    assert speeds[0] == speeds[1]


def test_several_steps_at_once_are_refused(start):
    start("straight", ALONE)
    attach(libsumo)
    libsumo.simulationStep()
    with pytest.raises(InputError, match=r"simulationStep\(\) with no argument"):
        libsumo.simulationStep(5)


def test_attach_needs_a_running_sumo_without_a_fleet(start):
    libsumo.close()
    for sumo, advice in ((libsumo, "start"), (object(), "traci or libsumo")):
        with pytest.raises(InputError, match=advice):
            attach(sumo)
    start("straight", ALONE)
    attach(libsumo)
    with pytest.raises(InputError, match="once"):
        attach(libsumo)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"penetration": 1.5}, "penetration"),
        ({"controller": "sumo-acc"}, "sumo_rhc.run"),
        ({"types": ["cra"]}, r"fleet\.types.*'cra'.*car"),
        ({"seed": -1}, "seed"),
        ({"settings": {"fleet.edges": "c"}}, r"fleet\.edges.*'c'"),
        ({"settings": {"hardware.delay": 0.25}}, r"hardware\.delay.*whole number"),
        ({"settings": {"ring.vehicles": 3}}, "ring"),
    ],
)
def test_bad_input_is_named_and_leaves_sumo_free_for_another_try(start, arguments, message):
    start("straight", ALONE)
    with pytest.raises(InputError, match=message):
        attach(libsumo, **arguments)
    attach(libsumo)
    assert speed_after_a_second() == pytest.approx(CRUISED)


def test_a_distribution_among_the_types_does_not_equip_nobody_in_silence(start):
    start("straight", tag("vTypeDistribution", kind(), id="mix") + car("ego", 10, 20, type="mix"))
    fleet = attach(libsumo, types=["mix"])
    watch(1)
    with pytest.warns(UserWarning, match="'mix'.*members"):
        assert fleet.summary().equipped == 0
