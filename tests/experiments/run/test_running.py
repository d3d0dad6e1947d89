"""Metrics of small runs whose right values follow from their demand."""

import polars as pl
import pytest

import sumo_rhc
from cosim.roads import build, car, flow, kind, tag


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    return build("village", tmp_path_factory.mktemp("net"))


@pytest.fixture
def run(net, tmp_path):
    """On the first edge, which has one lane of 1 km and a limit of 40 m/s."""

    def simulate(routes, options="", settings=None, **arguments):
        (tmp_path / "r.xml").write_text(tag("routes", routes))
        files = tag("net-file", value=net) + tag("route-files", value="r.xml")
        (tmp_path / "s.sumocfg").write_text(tag("configuration", files))
        chosen = {"output.report": False, "simulation.sumo_options": options, **(settings or {})}
        where = {"out": tmp_path / "out", "overwrite": True}
        return sumo_rhc.run(tmp_path / "s.sumocfg", settings=chosen, **where, **arguments)

    return simulate


def test_a_type_with_a_reaction_time_gets_sumos_own_choice_of_update(run):
    lead = car("lead", 100, 25, "a", tag("stop", lane="a_0", endPos=400, duration=15))
    cars = "".join(car(f"f{n}", 60 - 40 * n, 25, "a") for n in range(2))
    result = run(kind(actionStepLength=1, maxSpeed=25) + lead + cars, penetration=0)
    assert result.ballistic and not result.safety.collisions


def test_passing_a_bicycle_within_the_lane_is_no_close_call(run):
    types = kind(width=1.4, latAlignment="left")
    types += kind("bike", vClass="bicycle", maxSpeed=5, latAlignment="right")
    cars = car("bike", 100, 5, "a", type="bike", departPosLat="right")
    cars += car("ego", 10, 14, "a", departPosLat="left")
    traffic = run(types + cars, "--lateral-resolution 0.4", penetration=0, end=30).traffic
    assert (traffic.min_time_to_collision, traffic.close_call_share) == (None, 0)


def test_vehicles_without_a_trip_device_count_towards_throughput(run):
    silent = tag("param", key="has.tripinfo.device", value="false")
    types = kind() + kind("quiet").replace("</vType>", f"{silent}</vType>")
    result = run(types + flow("q", 1200, 27, "a", type="quiet") + car("v", 500, 30, "a"), end=90)
    assert result.traffic.throughput == pytest.approx(10 / 90)
    assert "leave out 9 vehicles with no tripinfo device" in " ".join(result.notes)


def test_a_car_whose_owner_has_not_come_is_not_waiting(run):
    own = tag("vehicle", tag("route", edges="a b"), id="own", depart="triggered", departPos=900)
    trip = tag("walk", edges="a", arrivalPos=900) + tag("ride", from_="a", to="b", lines="own")
    routes = kind() + car("v", 0, 40, "a") + own + tag("person", trip, id="p", depart=0)
    result = run(routes, penetration=0, end=60)
    assert (result.traffic.delay, result.traffic.waiting, result.vehicles.waiting) == (0, 0, 0)


@pytest.mark.parametrize("controller", ["acc", "sumo-acc"])
def test_a_low_set_speed_is_a_delay_whoever_drives(run, controller):
    result = run(kind() + car("v", 0, 25, "a"), "", {"controller.v0": 25}, controller=controller)
    assert result.traffic.delay == pytest.approx(1000 / 25 - 1000 / 40, abs=0.2)


@pytest.mark.parametrize("controller", ["acc-two-sided", "sumo-acc"])
def test_a_drivers_startup_delay_holds_for_no_system(run, controller):
    stop = tag("stop", lane="a_0", endPos=50, until=5)
    result = run(kind(startupDelay=2) + car("v", 50, 0, "a", stop), controller=controller, end=10)
    assert result.trajectories().filter(pl.col("speed") > 0)["time"].min() <= 6


def test_equipped_cars_stand_beside_cars_and_not_beside_trucks(run):
    routes = kind() + kind("truck", vClass="truck") + flow("c", 900, 40, "a")
    traffic = run(routes + flow("t", 240, 40, "a", type="truck"), penetration=0.5, end=60).traffic
    assert traffic.equipped.departed + traffic.unequipped.departed == 10
    assert traffic.ineligible.departed == 3
    assert traffic.ineligible.fuel > 2 * traffic.unequipped.fuel


def test_discarded_vehicles_are_counted_in_a_note(run):
    result = run(kind() + flow("f", 7200, 20, "a", departSpeed=0), "--max-depart-delay 3", end=40)
    assert result.vehicles.discarded == 40 - result.vehicles.departed > 0
    assert f"discarded {result.vehicles.discarded} vehicles" in " ".join(result.notes)


def test_a_run_stops_at_sumos_limit_of_teleports_and_notes_them(run):
    blocker = car("lead", 100, 0, "a", tag("stop", lane="a_0", endPos=100, duration=999))
    options = "--time-to-teleport 5 --max-num-teleports 1"
    result = run(kind() + blocker + flow("f", 360, 100, "a", departSpeed=0), options, end=200)
    assert result.status == "failed" and "max-num-teleports" in result.reason
    assert "The run had 2 teleports" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("controller", "share", "speed", "td", "gap"),
    [("sumo-cacc", 0.5, 20, 1.5, 31), ("sumo-acc", 1, 8, 1, 11)],
)
def test_sumos_own_models_start_and_stay_at_their_gap(tmp_path, controller, share, speed, td, gap):
    chosen = {"platoon.placement": "even", "platoon.vehicles": 5, "platoon.speed": speed}
    chosen |= {"controller.td": td, "controller.name": controller, "output.report": False}
    result = sumo_rhc.run("platoon", penetration=share, end=30, settings=chosen, out=tmp_path)
    gaps = result.trajectories().filter("equipped")["gap"]
    assert (gaps.min(), gaps.max()) == pytest.approx((gap, gap), rel=0.01)


@pytest.mark.parametrize("controller", ["sumo-acc", "sumo-cacc"])
def test_sumos_own_models_do_not_run_into_a_leader_that_brakes(tmp_path, controller):
    chosen = {"platoon.leader": "brake", "platoon.vehicles": 12, "platoon.speed": 25}
    chosen |= {"controller.name": controller, "output.report": False}
    assert sumo_rhc.run("platoon", end=40, settings=chosen, out=tmp_path).safety.collisions == 0
