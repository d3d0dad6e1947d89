"""Figures from trip output written by real SUMO."""

import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
import sumo
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from sumo_rhc.errors import InputError
from sumo_rhc.measure.traffic import LABELS, Figures, measure_traffic

END = 200.0
TYPE = '<vType id="t" sigma="0" speedDev="0"/><route id="r" edges="e"/>'
CAR = 'type="t" route="r" departPos="0"'
# A car every 5 s on 500 m at 20 m/s: 25 s each, and no time lost.
FREE = f'<flow id="f" {CAR} begin="0" end="{END}" period="5" departSpeed="max"/>'
# One car gets through. The next parks on the entry for good, and nobody else gets in.
BLOCKED = f"""
    <vehicle id="first" {CAR} depart="0" departSpeed="max"/>
    <vehicle id="block" {CAR} depart="10"><stop lane="e_0" endPos="1" startPos="0" duration="999"/>
    </vehicle>
    <flow id="f" {CAR} begin="20" end="{END}" period="20"/>"""
# Cars queue behind a stopped one.
JAMMED = f"""
    <vehicle id="block" {CAR} depart="0"><stop lane="e_0" endPos="60" duration="160"/></vehicle>
    <flow id="f" {CAR} begin="4" end="{END}" period="4"/>"""


def program(name):
    return str(Path(sumo.SUMO_HOME, "bin", name))


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    road = tmp_path_factory.mktemp("road")
    (road / "n.xml").write_text(
        '<nodes><node id="a" x="0" y="0"/><node id="b" x="500" y="0"/></nodes>'
    )
    (road / "e.xml").write_text('<edges><edge id="e" from="a" to="b" speed="20"/></edges>')
    subprocess.run([program("netconvert"), "-n", "n.xml", "-e", "e.xml"], cwd=road, check=True)

    def run(vehicles, *options):
        folder = tmp_path_factory.mktemp("run")
        (folder / "r.xml").write_text(f"<routes>{TYPE}{vehicles}</routes>")
        command = [program("sumo"), "-n", road / "net.net.xml", "-r", "r.xml", "--end", str(END)]
        command += ["--tripinfo-output", "trips.xml", "--statistic-output", "statistics.xml"]
        command += ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"]
        subprocess.run([*command, *options], cwd=folder, check=True, capture_output=True)
        return folder / "trips.xml"

    return run


@pytest.fixture(scope="module")
def jammed(simulate):
    return simulate(JAMMED)


def measure(tripinfo, warmup=0.0, equipped=(), collisions=()):
    return measure_traffic(
        tripinfo=tripinfo,
        trajectories=None,
        equipped=equipped,
        collisions=collisions,
        begin=0.0,
        end=END,
        warmup=warmup,
        bottleneck=None,
        net=Path("unused"),
    )


def test_free_flow_has_the_demand_as_throughput_and_no_delay(simulate):
    figures = measure(simulate(FREE), warmup=47.0).all
    assert figures.throughput == 30 / 153  # arrivals at 50, 55, ... 195 s
    assert (figures.departed, figures.arrived, figures.waiting) == (30, 25, 0)
    assert (figures.mean_travel_time, figures.delay, figures.stops) == (25, 0, 0)
    assert figures.fuel is None
    assert figures.mean_speed is None


def test_an_arrival_in_the_first_step_after_the_warm_up_counts(simulate):
    assert measure(simulate(FREE), warmup=50.0).all.throughput == 1 / 5


def test_a_gridlock_does_not_look_fast(simulate):
    traffic = measure(simulate(BLOCKED), equipped={"f.0", "f.1"})
    assert traffic.all.mean_travel_time == 25
    assert (traffic.all.departed, traffic.all.waiting) == (2, 9)
    assert traffic.all.insertion_delay == pytest.approx(sum(range(20, 200, 20)) / 11)
    assert traffic.equipped.delay == (180 + 160) / 2
    assert traffic.equipped.mean_travel_time is None


def test_delay_is_sumos_own_total(jammed):
    statistics = etree.parse(jammed.with_name("statistics.xml")).find("vehicleTripStatistics")
    figures = measure(jammed).all
    vehicles = figures.departed + figures.waiting
    assert figures.waiting > 0
    assert figures.insertion_delay * vehicles == pytest.approx(
        float(statistics.get("totalDepartDelay"))
    )
    lost = sum(map(float, etree.parse(jammed).xpath("//tripinfo/@timeLoss")))
    assert (figures.delay - figures.insertion_delay) * vehicles == pytest.approx(lost)


def test_travel_time_is_the_mean_of_sumos_durations(jammed):
    durations = [float(d) for d in etree.parse(jammed).xpath("//tripinfo[@arrival>=0]/@duration")]
    assert measure(jammed).all.mean_travel_time == pytest.approx(sum(durations) / len(durations))


def test_the_warm_up_leaves_out_the_same_cars_however_late_they_get_in(jammed):
    figures = measure(jammed, warmup=60.0).all
    assert figures.departed + figures.waiting == len(range(60, 200, 4))


def test_clock_times_give_the_same_figures(simulate):
    plain, clock = (measure(simulate(JAMMED, *o), warmup=30.0).all for o in ([], ["-H"]))
    assert vars(clock) == pytest.approx(vars(plain))


def test_removed_cars_are_no_throughput(simulate):
    stuck = JAMMED.replace('duration="160"', 'duration="999"')
    figures = measure(simulate(stuck, "--time-to-teleport", "20", "--time-to-teleport.remove")).all
    assert figures.removed == figures.arrived > 0
    assert figures.throughput == 0


@given(chosen=st.sets(st.integers(0, 48)), warmup=st.floats(0, 150))
def test_the_groups_add_up(jammed, chosen, warmup):
    traffic = measure(jammed, warmup, {f"f.{number}" for number in chosen})
    parts = (traffic.equipped, traffic.unequipped)
    for name in ("departed", "arrived", "waiting", "throughput"):
        assert sum(getattr(part, name) for part in parts) == pytest.approx(
            getattr(traffic.all, name)
        )
    total = [(f.delay or 0) * (f.departed + f.waiting) for f in (traffic.all, *parts)]
    assert total[0] == pytest.approx(total[1] + total[2])


@given(kept=st.floats(0, 0.999))
def test_a_file_cut_anywhere_gives_its_whole_trips_and_no_delay(jammed, kept):
    text = jammed.read_text()
    text = text[: int(kept * len(text))]
    cut = jammed.with_name("cut.xml")
    cut.write_text(text)
    traffic = measure(cut)
    assert traffic.trips_cut_short
    assert traffic.all.arrived == min(text.count('vaporized=""/>'), measure(jammed).all.arrived)
    assert traffic.all.delay is None


def test_a_trip_without_its_values_names_the_file(tmp_path):
    (tmp_path / "odd.xml").write_text('<tripinfos><tripinfo id="a"/></tripinfos>')
    with pytest.raises(InputError, match=r"odd\.xml.*depart"):
        measure(tmp_path / "odd.xml")


def test_a_collision_counts_for_the_collider_after_the_warm_up():
    collisions = [(5.0, "a", "b"), (50.0, "a", "b"), (60.0, "b", "a"), (70.0, "c", "a")]
    traffic = measure(None, 10.0, {"a"}, collisions)
    assert [f.collisions for f in (traffic.all, traffic.equipped, traffic.unequipped)] == [3, 1, 2]


def test_every_figure_has_a_label():
    assert list(LABELS) == [field.name for field in fields(Figures)]


def test_trip_figures_need_no_heavy_library():
    code = "import sys, sumo_rhc.measure.traffic; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"polars", "scipy", "matplotlib"} & set(loaded)
