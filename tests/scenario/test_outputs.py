"""The user's own outputs land in the run's folder, and read as they do from plain SUMO."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import sumo_rhc
from scenario.tiny import BARE, ROUTES, fingerprint, plain_sumo, write_scenario
from sumo_rhc.xmlfiles import attributes, elements

OUTPUTS = {
    "output-prefix": "results/my_",
    "output-suffix": "_1",
    "tripinfo-output": "trips.xml.gz",
    "fcd-output": "fcd.xml",
    "statistic-output": "run.1.statistics.xml",
    "log": "sumo.log",
    "save-state.period": 20,
    "save-state.period.keep": 1,
    "device.ssm.probability": 1,
    "device.ssm.file": "ssm.xml",
}
DETECTORS = """<inductionLoop id="loop" lane="a_0" pos="50" period="60" file="loop.xml"/>
    <edgeData id="edges" period="60" file="edges.xml"/>
    <timedEvent type="SaveTLSStates" source="1" dest="signal.xml"/>"""
WALKER = '<person id="p" depart="0"><walk edges="a b"/></person></routes>'


def content(path):
    """Every element but the one that holds the wall clock."""
    return [(e.tag, attributes(e)) for e in elements(path) if e.tag != "performance"]


@pytest.mark.parametrize("end", [25, 400], ids=["with cars on the road", "long after the last"])
def test_outputs_equal_those_of_plain_sumo(tmp_path, end):
    routes = ROUTES.replace("</routes>", WALKER)
    config = write_scenario(tmp_path / "in", OUTPUTS | {"end": end}, routes, DETECTORS)
    (tmp_path / "in/results").mkdir()
    plain = shutil.copytree(tmp_path / "in", tmp_path / "plain") / "results"
    plain_sumo(plain.parent / config.name)
    (tmp_path / "in/state_0.00.xml.gz").write_text("an earlier state of the user's")
    before = fingerprint(tmp_path / "in")

    result = sumo_rhc.run(config, penetration=0, settings=BARE, out=tmp_path / "out")

    ours = tmp_path / "out/sumo"
    assert result.status == "complete"
    assert fingerprint(tmp_path / "in") == before
    assert fingerprint(ours).keys() == {*fingerprint(plain), "all-trips.xml", "console.log"}
    compared = [path for path in plain.glob("*.xml*") if "state_" not in path.name]
    assert len(compared) == 7
    for path in compared:
        assert content(ours / path.name) == content(path), path.name


def test_equipped_cars_keep_their_type_and_our_trajectories_match_the_fcd(tmp_path):
    namesake = '<vehicle id="bus@f.1" depart="30" route="through"/></routes>'
    options = {"fcd-output": str(tmp_path / "in/fcd.xml"), "precision": 6}
    config = write_scenario(tmp_path / "in", options, ROUTES.replace("</routes>", namesake))
    before = fingerprint(config.parent)
    config.parent.chmod(0o555)
    try:
        sumo_rhc.run(config, settings={"output.report": False}, out=tmp_path / "out")
    finally:
        config.parent.chmod(0o755)

    fcd = {
        (float(car.getparent().get("time")), car.get("id")): attributes(car)
        for car in elements(tmp_path / "out/sumo/fcd.xml", "vehicle")
    }
    rows = pl.read_parquet(tmp_path / "out/trajectories.parquet")
    assert fingerprint(config.parent) == before
    assert {car["type"] for car in fcd.values()} == {"car", "DEFAULT_VEHTYPE"}
    assert set(rows.select("time", "vehicle").rows()) == {key for key in fcd if key[0] % 1 == 0}
    for row in rows.iter_rows(named=True):
        car = fcd[row["time"], row["vehicle"]]
        assert row["lane"] == car["lane"]
        assert (row["position"], row["speed"]) == pytest.approx(
            (float(car["pos"]), float(car["speed"])), abs=1e-6
        )


def test_outputs_of_one_name_are_kept_apart_and_other_formats_are_explained(tmp_path):
    options = {
        "summary-output": "a/out.xml",
        "queue-output": "b/out.xml",
        "fcd-output": "fcd.csv",
        "output.format": "csv",
        "tripinfo-output": "trips.csv",
    }
    result = sumo_rhc.run(write_scenario(tmp_path / "in", options), settings=BARE, out=tmp_path)
    sumo = Path(result.folder, "sumo")
    assert {content(path)[-1][0] for path in sumo.glob("*out.xml")} == {"summary", "queue-export"}
    assert set(pl.read_csv(sumo / "fcd.csv", separator=";")["vehicle_type"]) - {None} == {"car"}
    assert result.traffic.arrived == 10
    for subject in ("Two outputs are named out.xml", "output.format", "trips.xml"):
        assert any(subject in note for note in result.notes)


def test_detector_files_of_one_name_are_refused(tmp_path):
    loops = "".join(
        f'<inductionLoop id="{name}" lane="a_0" pos="9" file="{name}/out.xml"/>' for name in "ab"
    )
    with pytest.raises(sumo_rhc.InputError, match="would be one file"):
        sumo_rhc.run(write_scenario(tmp_path / "in", additional=loops), out=tmp_path / "out")
