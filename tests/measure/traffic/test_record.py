"""Figures from trajectories: motions with closed forms, and the bundled motorways in real SUMO."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import sumo
from lxml import etree

from sumo_rhc.errors import InputError
from sumo_rhc.measure.traffic import measure_traffic, record

NETWORKS = Path(__file__).parents[3] / "networks"


def measure(folder, rows, net, warmup=0.0, bottleneck=None):
    defaults = {"equipped": False, "acceleration": 0.0, "gap": None, "relative_speed": None}
    defaults |= {"fuel_rate": None, "co2_rate": 0.0}
    missing = {k: pl.lit(v, pl.Float64 if v is None else None) for k, v in defaults.items()}
    rows = rows.with_columns(**{k: v for k, v in missing.items() if k not in rows.columns})
    rows.sort("time").write_parquet(folder / "trajectories.parquet")
    return measure_traffic(
        tripinfo=None,
        trajectories=folder / "trajectories.parquet",
        equipped=(),
        collisions=(),
        begin=0.0,
        end=rows["time"].max(),
        warmup=warmup,
        bottleneck=bottleneck,
        net=net,
    )


def road(folder, signalled=False):
    """1,000 m, a neck of 4 m that most cars cross between two instants, and 1,000 m more."""
    edges = "".join(
        f'<edge id="{name}"><lane id="{name}_0" index="0" speed="30" length="{length}"/></edge>'
        for name, length in (("in", 1000), ("neck", 4), ("out", 1000))
    )
    signal = 'tl="light"' if signalled else ""
    (folder / "road.net.xml").write_text(
        f'<net>{edges}<connection from="in" to="neck" fromLane="0" {signal}/>'
        '<connection from="neck" to="out" fromLane="0"/></net>'
    )
    return folder / "road.net.xml"


def swinging(vehicle, amplitude, equipped):
    """Speed 20 + amplitude sin(ωt) with a period of 20 s."""
    time, omega = np.arange(0, 100, 0.1), 2 * np.pi / 20
    return pl.DataFrame(
        {
            "time": time,
            "speed": 20 + amplitude * np.sin(omega * time),
            "acceleration": amplitude * omega * np.cos(omega * time),
        }
    ).with_columns(
        vehicle=pl.lit(vehicle), equipped=equipped, lane=pl.lit("in_0"), position=pl.lit(0.0)
    )


@pytest.mark.parametrize("batch_rows", [77, record.BATCH_ROWS])
def test_a_sine_wave_has_its_closed_forms(tmp_path, monkeypatch, batch_rows):
    monkeypatch.setattr(record, "BATCH_ROWS", batch_rows)
    rows = pl.concat([swinging("a", 15.0, True), swinging("b", 0.0, False)])
    traffic = measure(tmp_path, rows, road(tmp_path), warmup=20.0)
    omega, rms = 2 * np.pi / 20, 15 / np.sqrt(2)
    assert traffic.equipped.mean_speed == pytest.approx(20)
    assert traffic.equipped.speed_variation == pytest.approx(rms)
    assert traffic.equipped.rms_acceleration == pytest.approx(omega * rms)
    assert traffic.equipped.rms_jerk == pytest.approx(omega**2 * rms, rel=1 / 800)  # of 800 rows
    braking = np.arccos(3 / (15 * omega)) / np.pi
    assert traffic.equipped.hard_braking_share == pytest.approx(braking, abs=1 / 200)
    assert traffic.unequipped.speed_variation == traffic.unequipped.rms_jerk == 0
    assert traffic.all.speed_variation == pytest.approx(rms / np.sqrt(2))
    assert traffic.all.min_time_to_collision is None
    assert traffic.bottleneck is None


def test_only_closing_in_has_a_time_to_collision_and_a_pause_has_no_jerk(tmp_path):
    rows = pl.DataFrame(
        {
            "time": [0.0, 1, 2, 3, 50],
            "gap": [20.0, 10, 1, None, -5],
            "relative_speed": [-2.0, -4, 3, None, -1],
            "acceleration": [0.0, 0, 0, 0, 2],
        }
    ).with_columns(vehicle=pl.lit("a"), lane=pl.lit("in_0"), position=0.0, speed=10.0)
    traffic = measure(tmp_path, rows, road(tmp_path))
    assert (traffic.all.min_time_to_collision, traffic.all.close_call_share) == (2.5, 1 / 5)
    assert traffic.all.rms_jerk == 0
    assert traffic.equipped.mean_speed is None


def breaking_down(interval, until=900):
    """A car passes every 2 s until 300 s. Then they crawl up at 5 m/s and pass every 3 s."""
    time = np.arange(0, until, interval)
    cars = []
    for number, passing in enumerate([*np.arange(0.3, 300, 2), *np.arange(301.3, 1100, 3)]):
        crawling = (time < passing) & (time > 300)
        x = 25 * (time - passing)
        if passing > 300:
            x = np.where(time < passing, 5 * (np.maximum(time, 300) - passing), x)
            x += 25 * np.minimum(time - 300, 0)
        lane = np.select([x < 0, x < 4], ["in_0", "neck_0"], "out_0")
        position = np.select([x < 0, x < 4], [x + 1000, x], x - 4)
        car = {
            "time": time,
            "lane": lane,
            "position": position,
            "speed": np.where(crawling, 5, 25.0),
        }
        cars.append(
            pl.DataFrame(car)
            .filter(abs(x) < 1000)
            .with_columns(vehicle=pl.lit(str(number)), equipped=number % 2 == 0)
        )
    return pl.concat(cars)


@pytest.mark.parametrize("interval", [0.5, 2.0])
def test_flows_before_and_after_a_breakdown_count_every_car(tmp_path, interval):
    traffic = measure(tmp_path, breaking_down(interval), road(tmp_path), bottleneck="neck")
    assert traffic.breakdown_time == 300
    assert traffic.all.flow_before_breakdown == pytest.approx(1 / 2)
    assert traffic.all.queue_discharge == pytest.approx(1 / 3)
    assert traffic.equipped.queue_discharge == pytest.approx(1 / 6)


def test_a_breakdown_in_the_warm_up_leaves_the_flow_before_it_unknown(tmp_path):
    traffic = measure(tmp_path, breaking_down(1.0), road(tmp_path), 330.0, "neck")
    assert traffic.breakdown_time is None
    assert traffic.all.flow_before_breakdown is None
    assert traffic.all.queue_discharge == pytest.approx(1 / 3)


def test_free_flow_has_no_breakdown(tmp_path):
    rows = breaking_down(1.0, until=300)
    traffic = measure(tmp_path, rows, road(tmp_path), bottleneck="neck")
    assert traffic.all.queue_discharge is traffic.all.flow_before_breakdown is None


@pytest.mark.parametrize(("signalled", "found"), [(False, "neck"), (True, None)])
def test_the_head_of_the_queue_is_found_unless_it_is_a_traffic_light(tmp_path, signalled, found):
    rows = breaking_down(0.1, until=450)
    assert measure(tmp_path, rows, road(tmp_path, signalled)).bottleneck == found


def test_an_unknown_bottleneck_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match=r"measure\.bottleneck.*Did you mean 'neck'"):
        measure(tmp_path, swinging("a", 1.0, True), road(tmp_path), bottleneck="necks")


@pytest.mark.parametrize("name", ["onramp", "lanedrop"])
def test_a_bundled_motorway_breaks_down_and_its_flows_match_sumos_detectors(tmp_path, name):
    shutil.copytree(NETWORKS / name, tmp_path, dirs_exist_ok=True)
    loops = tmp_path / f"{name}.add.xml"
    loops.write_text(loops.read_text().replace('pos="100" period="60"', 'pos="0" period="30"'))
    programs = Path(sumo.SUMO_HOME, "bin")
    subprocess.run([programs / "netconvert", "-c", f"{name}.netccfg"], cwd=tmp_path, check=True)
    command = [programs / "sumo", "-c", f"{name}.sumocfg", "--end", "901", "--fcd-output", "f.csv"]
    command += ["--device.fcd.period", "1", "--fcd-output.attributes", "lane,pos,speed"]
    subprocess.run([*command, "--statistic-output", "s.xml"], cwd=tmp_path, check=True)
    rows = pl.read_csv(tmp_path / "f.csv", separator=";").select(
        time="timestep_time",
        vehicle="vehicle_id",
        lane="vehicle_lane",
        position="vehicle_pos",
        speed="vehicle_speed",
    )
    traffic = measure(tmp_path, rows.drop_nulls(), tmp_path / f"{name}.net.xml", warmup=120.0)

    statistics = etree.parse(tmp_path / "s.xml")
    assert statistics.xpath("//safety/@collisions | //teleports/@total") == ["0", "0"]
    assert traffic.bottleneck == "downstream"

    def counted(begin, end):
        query = (
            f"//interval[starts-with(@id, 'outflow')][@begin>={begin}][@end<={end}]/@nVehEntered"
        )
        return sum(map(int, etree.parse(tmp_path / "detectors.xml").xpath(query)))

    # The detectors' periods end one step earlier, so either end may differ by a car a lane.
    broke = traffic.breakdown_time
    before, discharge = traffic.all.flow_before_breakdown, traffic.all.queue_discharge
    assert before * 120 == pytest.approx(counted(broke - 120, broke), abs=2)
    assert discharge * (870 - broke - 30) == pytest.approx(counted(broke + 30, 870), abs=2)
