"""Whatever `sumo -c` runs, we run, from any folder."""

import gzip
import shutil
from pathlib import Path

import polars as pl
import pytest

import sumo_rhc
from scenario.tiny import BARE, ROUTES, fingerprint, network, plain_sumo, write_scenario
from sumo_rhc import InputError
from sumo_rhc.scenario.files.references import MAX_INCLUDE_DEPTH
from sumo_rhc.scenario.sumo_options import SumoOptions
from sumo_rhc.scenario.sumo_tools import sumo_home
from sumo_rhc.xmlfiles import attributes, elements

ENTITY = '<!DOCTYPE x [<!ENTITY n "3">]>'


def run(config, out, *sumo_options, settings=None, **arguments):
    settings = BARE | {"simulation.sumo_options": sumo_options} | (settings or {})
    return sumo_rhc.run(config, out=out, settings=settings, **arguments)


def test_every_spelling_of_sumo_runs_as_in_sumo(tmp_path, monkeypatch):
    folder = tmp_path / "Köln, 50%25 [a] (b)"
    (folder / "demand").mkdir(parents=True)
    (folder / "a road.net.xml.gz").write_bytes(gzip.compress(network()))
    flow = '<flow id="{}" type="car" route="r" begin="7:00:00" end="7:00:30" number="4"/>'
    (folder / "demand/types.xml").write_text('<a><vType id="car"/><route id="r" edges="a b"/></a>')
    (folder / "demand/one.xml").write_text(
        f'<routes><include href="types.xml"/>{flow.format("one")}</routes>'
    )
    (tmp_path / "two.xml").write_text(f"<routes>{flow.format('two')}</routes>")
    (folder / "linked.xml").symlink_to(tmp_path / "two.xml")
    (tmp_path / "elsewhere.sumocfg").write_text(
        """<configuration><input><n v="a%20road.net.xml.gz"/>
        <routes value="${DEMAND}/one.xml, linked.xml"/></input>
        <b v="7:00:00"/><e>7:05:00</e><step-length v="0.5"/><remote-port v="0"/>
        <tripinfo v="trips.xml"/></configuration>"""
    )
    config = folder / "my,own é.sumocfg"
    config.symlink_to(tmp_path / "elsewhere.sumocfg")
    monkeypatch.setenv("DEMAND", "demand")
    monkeypatch.setenv("SUMO_HOME", str(tmp_path / "stale"))
    monkeypatch.setenv("LIBSUMO_AS_TRACI", "1")
    monkeypatch.chdir(folder / "demand")

    result = run("../my,own é.sumocfg", tmp_path / "TIME, é 5%25 [x]", penetration=0)

    plain_sumo(config)
    ours, theirs = (
        [attributes(trip) for trip in elements(place / "trips.xml", "tripinfo")]
        for place in (Path(result.folder, "sumo"), folder)
    )
    assert (result.status, result.begin, result.vehicles.arrived) == ("complete", 25200, 8)
    assert ours == theirs


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_a_configuration_made_for_another_traci_client_runs(tmp_path, backend):
    config = write_scenario(tmp_path / "in", {"remote-port": 8813, "num-clients": 2})
    result = run(config, tmp_path / "out", settings={"simulation.backend": backend})
    assert (result.status, result.vehicles.arrived) == ("complete", 10)


def test_sumo_home_in_a_configuration_is_the_installed_one(tmp_path, monkeypatch):
    monkeypatch.delenv("SUMO_HOME", raising=False)
    config = write_scenario(tmp_path, {"net-file": "${SUMO_HOME}/road.net.xml"})
    assert SumoOptions.read(config).files("net-file") == [sumo_home() / "road.net.xml"]


def test_random_is_overruled_and_the_user_is_told(tmp_path):
    config = write_scenario(tmp_path / "in", {"random": "true"})
    first, second = (run(config, tmp_path / name, penetration=0.5) for name in "ab")
    assert first.traffic == second.traffic
    assert any("random is ignored" in note for note in first.notes)


def test_options_after_the_dashes_repeat_from_another_folder(tmp_path, monkeypatch):
    config = write_scenario(
        tmp_path / "a, b" / "in",
        additional='<inductionLoop id="own" lane="a_0" pos="9" file="own.xml"/>',
    )
    here = tmp_path / "a, b" / "50%20"
    (here / "results").mkdir(parents=True)
    (here / "extra.xml").write_text(
        '<a><inductionLoop id="extra" lane="a_0" pos="9" file="counts.xml"/></a>'
    )
    before = fingerprint(tmp_path / "a, b")
    monkeypatch.chdir(here)
    options = ["-a", "extra.xml", "--scale", "2", "-e", "50", "--summary", "results/summary.xml"]
    first = run(config, tmp_path / "first", *options)
    monkeypatch.chdir(tmp_path)
    second = run("first/config.toml", "second", "--stop-output", "stops.xml")

    assert (first.end, first.vehicles.departed + first.vehicles.waiting) == (50, 20)
    assert (second.traffic, second.vehicles) == (first.traffic, first.vehicles)
    written = fingerprint(tmp_path / "second/sumo").keys()
    assert {"own.xml", "counts.xml", "results/summary.xml", "stops.xml"} <= written
    assert fingerprint(tmp_path / "a, b") == before


def test_a_saved_state_starts_at_its_own_time_with_its_cars_equipped(tmp_path):
    config = write_scenario(tmp_path / "in")
    plain_sumo(config, "--save-state.times=20", "--save-state.files=state.xml")
    result = run(write_scenario(config.parent, {"load-state": "state.xml"}), tmp_path / "out")
    assert (result.status, result.begin) == ("complete", 20)
    assert result.vehicles.equipped == result.vehicles.arrived > 3  # three depart later


def test_a_gridlock_with_no_end_stops_with_a_message(tmp_path):
    red = '<tlLogic id="1" programID="x" type="static"><phase duration="99" state="r"/></tlLogic>'
    options = {"time-to-teleport": -1, "step-length": 1}
    result = run(write_scenario(tmp_path / "in", options, additional=red), tmp_path / "out")
    assert (result.status, result.vehicles.arrived) == ("failed", 0)
    assert "Gridlock" in result.reason


def test_a_calibrator_fills_an_empty_road(tmp_path):
    calibrator = """<vType id="car"/><route id="r" edges="a b"/>
        <calibrator id="c" edge="a" pos="10" output="calibrator.xml">
        <flow begin="20" end="80" route="r" type="car" vehsPerHour="600" speed="15"/>
        </calibrator>"""
    config = write_scenario(tmp_path / "in", {"end": 200}, "<routes/>", calibrator)
    result = run(config, tmp_path / "out")
    assert result.vehicles.equipped == result.vehicles.arrived == 10
    assert (tmp_path / "out/sumo/calibrator.xml").exists()


def test_sumos_own_model_runs_beside_the_users_additional_files(tmp_path):
    loop = '<inductionLoop id="own" lane="a_0" pos="9" file="own.xml"/>'
    config = write_scenario(tmp_path / "in", {"tripinfo-output": "trips.xml"}, additional=loop)
    result = run(config, tmp_path / "an out é", controller="sumo-acc")
    trips = elements(Path(result.folder, "sumo/trips.xml"), "tripinfo")
    assert [trip.get("vType") for trip in trips] == ["car"] * 10
    assert Path(result.folder, "sumo/own.xml").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mesosim": "true"}, "mesoscopic"),
        ({"route-files": "gone.xml"}, "gone.xml, which does not exist"),
        ({"net-file": ""}, "names no net-file"),
        ({"no-such-option": 1}, "no-such-option"),
        ({"begin": "noon"}, "noon"),
        ({"begin": 20, "end": 10}, "not after its begin"),
        ({"seed": -4}, "--seed"),
        ({"step-length": 0.0005}, "milliseconds"),
    ],
)
def test_a_bad_configuration_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        run(write_scenario(tmp_path / "in", options), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        (ROUTES.replace("</routes>", "").encode(), "cars.rou.xml"),
        (ROUTES.replace("a b", "a nowhere").encode(), "nowhere"),
        (gzip.compress(ROUTES.encode())[:-20], "cars.rou.xml"),
        (b"", "cars.rou.xml"),
        (b'<routes><include href="cars.rou.xml"/></routes>', f"{MAX_INCLUDE_DEPTH} nested"),
    ],
    ids=["unclosed", "unknown edge", "cut archive", "empty", "includes itself"],
)
def test_bad_routes_are_refused(tmp_path, routes, message):
    config = write_scenario(tmp_path / "in")
    (tmp_path / "in/cars.rou.xml").write_bytes(routes)
    with pytest.raises(InputError, match=message):
        run(config, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_network_is_no_scenario(tmp_path):
    write_scenario(tmp_path)
    with pytest.raises(InputError, match=r"Give the \.sumocfg"):
        run(tmp_path / "road.net.xml", tmp_path / "out")


@pytest.mark.parametrize(
    "name",
    ["tiny.sumocfg", "road.net.xml", "cars.rou.xml", "of-more.xml", "of-net.xml", "view.xml"],
)
def test_entities_are_refused_in_every_file_that_sumo_would_read(tmp_path, name):
    options = {"gui-settings-file": "view.xml"}
    config = write_scenario(tmp_path, options, additional='<include href="of-more.xml"/>')
    net = network().replace(b"</net>", b'<include href="of-net.xml"/></net>')
    (tmp_path / "road.net.xml").write_bytes(net)
    (tmp_path / "view.xml").write_text("<viewsettings/>")
    for copy in ("of-more.xml", "of-net.xml"):
        shutil.copy(tmp_path / "view.xml", tmp_path / copy)
    (tmp_path / name).write_text(f'{ENTITY}<x a="&n;"/>')
    with pytest.raises(InputError, match=f"{name} declares XML entities"):
        run(config, tmp_path / "out", settings={"simulation.gui": True})


@pytest.mark.parametrize(
    ("scenario", "settings", "message"),
    [
        ("ring", {"ring.vehicles": 100_000, "simulation.end": 5000}, "past the limit"),
        ("ring", {"ring.vehicles": 1, "simulation.end": 1e9}, "past the limit"),
        ("platoon", {"simulation.step_length": 0.001, "simulation.end": 50_000}, "past the limit"),
        ("ring", {"ring.mode": 13}, "at most 12 waves"),
        ("ring", {"ring.speed": "200km/h"}, "below the set speed"),
        ("ring", {"fleet.types": "car"}, "no effect"),
        ("ring", {"output.record_interval": 0.25}, "multiple of the step"),
        ("platoon", {"platoon.deceleration": 3}, "no effect when platoon.leader is sine"),
        ("platoon", {"platoon.leader": "recorded"}, "platoon.profile"),
    ],
)
def test_an_impossible_ring_or_platoon_is_refused(tmp_path, scenario, settings, message):
    with pytest.raises(InputError, match=message):
        sumo_rhc.run(scenario, settings=settings, out=tmp_path / "out")


def test_the_leader_drives_a_profile_from_a_spreadsheet(tmp_path):
    (tmp_path / "é.csv").write_text("Time;Speed [km/h]\r\n100;54\r\n110;36\r\n", "utf-8-sig")
    platoon = {"leader": "recorded", "profile": tmp_path / "é.csv", "vehicles": 3}
    sumo_rhc.run("platoon", settings={"platoon": platoon, "output.report": False}, out=tmp_path)
    leader = pl.read_parquet(tmp_path / "trajectories.parquet").filter(vehicle="0")
    assert leader["speed"].to_list() == pytest.approx([15 - 0.5 * time for time in range(10)])


def test_a_distribution_of_distributions_stands_for_all_their_types(tmp_path):
    types = """<vTypeDistribution id="inner"><vType id="x"/></vTypeDistribution><vType id="y"/>
        <vTypeDistribution id="car" vTypes="inner y"/>"""
    config = write_scenario(tmp_path / "in", routes=ROUTES.replace('<vType id="car"/>', types))
    vehicles = run(config, tmp_path / "out", settings={"fleet.types": "car"}).vehicles
    assert vehicles.equipped == vehicles.departed == 10


def test_a_car_due_during_the_last_step_has_not_waited(tmp_path):
    routes = ROUTES.replace("</routes>", '<vehicle id="v" route="through" depart="9.7"/></routes>')
    result = run(write_scenario(tmp_path / "in", routes=routes), tmp_path / "out", "-e", "10")
    assert (result.vehicles.departed, result.vehicles.waiting, result.traffic.waiting) == (4, 0, 0)
    assert result.traffic.unequipped.delay is None
