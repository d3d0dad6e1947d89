"""From SUMO's own output to waves."""

from dataclasses import replace

import numpy as np
import pytest

from datasets.published import dataset_in
from measure.roads import build, drive
from sumo_rhc.errors import InputError
from sumo_rhc.measure.waves.congestion import congested_stretches, measure_waves

STEADY = '<vType id="car" sigma="0" speedDev="0" length="5" minGap="2.5" tau="1"/>'


def straight(folder, middle="priority", lanes=1):
    nodes = {"a": (0, 0, "priority"), "b": (1200, 0, middle), "c": (1500, 0, "priority")}
    return build(folder, nodes, {"ab": lanes, "bc": lanes})


def flow(period, kind="car", more=""):
    return (
        f'<flow id="f" type="{kind}" from="ab" to="bc" period="{period}" departSpeed="max" {more}/>'
    )


@pytest.mark.parametrize("name", ["fcd.xml", "fcd.xml.gz", "fcd.csv", "fcd.csv.gz", "fcd.parquet"])
def test_every_fcd_format_gives_the_flow_that_was_inserted(tmp_path, name):
    net = straight(tmp_path)
    output = drive(tmp_path, STEADY + flow(2.5, more='begin="5"'), 200, name, "--step-length", ".5")
    for field in (dataset_in(output, net).field, dataset_in(output).field):
        filled = np.s_[field.times > 70, 2:-2]
        assert field.flow[filled].mean() == pytest.approx(1 / 2.5, rel=0.01)
        assert field.speed[np.isfinite(field.speed)] == pytest.approx(30.0)


def test_clock_times_are_read(tmp_path):
    net = straight(tmp_path)
    plain = dataset_in(drive(tmp_path, STEADY + flow(3), 90, "plain.xml"), net).field
    clock = dataset_in(drive(tmp_path, STEADY + flow(3), 90, "clock.xml", "-H"), net).field
    np.testing.assert_equal(vars(clock), vars(plain))


def test_a_bent_road_needs_its_network(tmp_path):
    nodes = {"a": (0, 0, "priority"), "b": (300, 0, "priority"), "c": (300, 300, "priority")}
    build(tmp_path, nodes, {"ab": 1, "bc": 1})
    with pytest.raises(InputError, match="--net"):
        dataset_in(drive(tmp_path, STEADY + flow(3), 60, "fcd.csv"))


@pytest.mark.parametrize("period", ["exp(0.1)", "exp(0.7)"])
def test_free_flow_has_no_wave(tmp_path, period):
    net = straight(tmp_path, lanes=2)
    routes = flow(period, "DEFAULT_VEHTYPE", 'departLane="free"')
    field = dataset_in(drive(tmp_path, routes, 600, "fcd.parquet"), net).field
    assert congested_stretches(field) == []
    assert measure_waves(field).phase_velocity is None


def test_queues_at_a_signal_are_no_wave_even_where_the_signal_is_unknown(tmp_path):
    net = straight(tmp_path, "traffic_light")
    phases = '<phase duration="45" state="G"/><phase duration="45" state="r"/>'
    program = f'<tlLogic id="b" type="static" programID="p">{phases}</tlLogic>'
    (tmp_path / "a.xml").write_text(f"<additional>{program}</additional>")
    field = dataset_in(
        drive(tmp_path, STEADY + flow(5), 900, "fcd.parquet", "-a", "a.xml"), net
    ).field
    assert "traffic light" in measure_waves(field).reason
    assert "fixed place" in measure_waves(replace(field, signals=())).reason


def test_jams_on_a_ring_travel_as_their_standing_cars_do(tmp_path):
    nodes = {"a": (0, 0, "priority"), "b": (300, 0, "priority"), "c": (150, 260, "priority")}
    options = ("--no-internal-links", "--junctions.limit-turn-speed", "-1")
    net = build(tmp_path, nodes, {"ab": 1, "bc": 1, "ca": 1}, *options)
    cars = "".join(
        f'<vehicle id="{n}" type="idm" route="r" depart="0" departSpeed="0" '
        f'departEdge="{n // 30}" departPos="{6 + 9 * (n % 30)}"/>'
        for n in range(60)
    )
    routes = '<vType id="idm" carFollowModel="IDM" accel="0.8" decel="2" speedDev="0"/>'
    routes += '<route id="r" edges="ab bc ca" repeat="50"/>' + cars
    recording = dataset_in(drive(tmp_path, routes, 900, "f.parquet", "--step-length", ".5"), net)
    field = recording.field.during(slice(60, None))  # once the starting queue has become a jam
    assert recording.corridor.closed
    assert recording.platoon is None
    # Independently: follow the densest place around the ring.
    turn = 2 * np.pi / recording.corridor.length
    place = np.unwrap(np.angle(field.density @ np.exp(1j * turn * field.positions))) / turn
    (stretch,) = congested_stretches(field)
    assert stretch.developed
    assert stretch.wave.phase_velocity == pytest.approx(
        np.polyfit(field.times, place, 1)[0], rel=0.005
    )


def test_a_platoon_over_two_edges_comes_as_matrices_with_the_leader_first(tmp_path):
    net = straight(tmp_path)
    cars = "".join(
        f'<trip id="{n}" type="car" from="ab" to="bc" depart="0" departPos="{1000 - 50 * n}" '
        'departSpeed="30"/>'
        for n in range(12)
    )
    platoon = dataset_in(drive(tmp_path, STEADY + cars, 15, "fcd.xml"), net).platoon
    expected = 1000 - 50 * np.arange(12) + 30 * platoon.times[:, None]
    assert platoon.positions == pytest.approx(expected, abs=0.02)
