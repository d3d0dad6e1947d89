"""A run's demand against its baseline's."""

import subprocess

import pytest
from lxml import etree

from sumo_rhc.api.study import study
from sumo_rhc.experiments.study.demand import Pairing, save_demand
from sumo_rhc.scenario.sumo_tools import program

TRIP = {
    **{"id": "a", "depart": "10.00", "departDelay": "1.00", "vType": "car", "rerouteNo": "0"},
    **{"departLane": "in_0", "arrivalLane": "out_0", "routeLength": "1000", "vaporized": ""},
}
UNFINISHED = {"arrivalLane": "", "vaporized": "end"}


def record(folder, *trips):
    folder.mkdir()
    listed = b"".join(etree.tostring(etree.Element("tripinfo", trip)) for trip in trips)
    (folder / "t.xml").write_bytes(b"<t>%b</t>" % listed)
    save_demand(folder / "t.xml", 100.0, folder)


@pytest.mark.parametrize(
    ("changes", "trait"),
    [
        ({"depart": "00:00:15.00", "departDelay": "00:00:06.00", "vType": "car@a"}, None),
        ({"departLane": "in_1", "arrivalLane": "out_2", "routeLength": "1012"}, None),
        (UNFINISHED | {"routeLength": "40"}, None),
        (
            UNFINISHED
            | {"depart": "-1", "departDelay": "91", "departLane": "", "routeLength": "0"},
            None,
        ),
        ({"routeLength": "1500", "rerouteNo": "1"}, None),
        ({"depart": "10.02"}, None),
        ({"depart": "10.04"}, "are due at another time"),
        ({"routeLength": "1074"}, None),  # within 5% and 25 m
        ({"routeLength": "1076"}, "have another route"),
        ({"vType": "truck"}, "have another type"),
        ({"departLane": "in_2_0"}, "have another origin"),
        ({"arrivalLane": "far_0", "routeLength": "1500"}, "have another destination"),
        ({"routeLength": "800"}, "have another route"),
        (UNFINISHED | {"routeLength": "1200"}, "have another route"),
    ],
)
def test_only_what_a_driver_wants_counts_as_demand(tmp_path, changes, trait):
    record(tmp_path / "run", TRIP | changes)
    record(tmp_path / "baseline", TRIP)
    found = Pairing.of(tmp_path / "run", tmp_path / "baseline")
    assert found == (Pairing(1, 1, {trait: 1}) if trait else Pairing(1, 0, {}))


def test_a_vehicle_that_one_run_lacks_is_unpaired_and_a_lacking_record_pairs_nothing(tmp_path):
    run, baseline = tmp_path / "run", tmp_path / "baseline"
    record(run, TRIP, TRIP | {"id": "b"})
    assert Pairing.of(run, baseline) is None
    record(baseline, TRIP, TRIP | {"id": "c"})
    assert (
        Pairing.of(run, baseline) == Pairing.load(run) == Pairing(3, 2, {"are in one run only": 2})
    )


def test_a_study_counts_the_vehicles_that_drew_another_route(tmp_path, reference):
    files = {
        "n.xml": '<nodes><node id="a" x="0" y="0"/><node id="b" x="200" y="0"/>'
        '<node id="c" x="400" y="30"/><node id="d" x="400" y="-30"/></nodes>',
        "e.xml": '<edges><edge id="e" from="a" to="b" numLanes="2"/>'
        '<edge id="left" from="b" to="c"/><edge id="right" from="b" to="d"/></edges>',
        "r.rou.xml": '<routes><routeDistribution id="split"><route id="l" edges="e left"/>'
        '<route id="r" edges="e right"/></routeDistribution><flow id="f" route="split" end="60" '
        'period="exp(0.8)" departLane="random" departSpeed="max"/></routes>',
        "s.sumocfg": '<configuration><net-file value="net.net.xml"/><step-length value="0.5"/>'
        '<route-files value="r.rou.xml"/><vehroute-output value="routes.xml"/></configuration>',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    subprocess.run([program("netconvert"), "-n", "n.xml", "-e", "e.xml"], cwd=tmp_path, check=True)
    options = {"settings": {"output.report": False, "output.trajectories": False}, "jobs": 1}
    result = study(
        tmp_path / "s.sumocfg",
        penetrations=[0, 1],
        seeds=1,
        out=tmp_path / "out",
        keep_runs=True,
        **options,
    )
    before, after = (
        {car.get("id"): car[-1].get("edges") for car in etree.parse(path).iter("vehicle")}
        for path in (result.folder / "runs" / run.name / "sumo/routes.xml" for run in result.runs)
    )
    others = sum(after[car] != route for car, route in before.items())
    assert others
    assert f"acc at 100%: {others} of {len(before)} vehicles" in " ".join(result.warnings)
    assert result.run_table()["unpaired"].to_list() == [None, others]
    assert reference.run_table()["unpaired"].to_list() == [None, None, 0, 0]
