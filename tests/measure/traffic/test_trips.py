"""Figures from trip output written by real SUMO."""

import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import pytest
import sumo
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from sumo_rhc.errors import InputError
from sumo_rhc.measure.traffic import LABELS, Amendments, Figures, measure_traffic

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


def measure(tripinfo, warmup=0.0, equipped=(), collisions=(), begin=0.0, **options):
    return measure_traffic(
        tripinfo=tripinfo,
        trajectories=None,
        equipped=equipped,
        collisions=collisions,
        begin=begin,
        end=END,
        warmup=warmup,
        bottleneck=None,
        net=Path("unused"),
        **options,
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


@settings(max_examples=15)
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


@settings(max_examples=25)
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


def written(folder, *trips, closed=True):
    """Trip output from each vehicle's name, departure, wait, arrival and time loss in s."""
    lines = [
        f'<tripinfo id="{name}" depart="{depart}" departDelay="{wait}" arrival="{arrival}" '
        f'duration="40" timeLoss="{loss}" waitingCount="3"/>'
        for name, depart, wait, arrival, loss in trips
    ]
    (folder / "trips.xml").write_text(f"<tripinfos>{''.join(lines)}" + "</tripinfos>" * closed)
    return folder / "trips.xml"


def test_who_fell_due_during_the_last_step_is_not_waiting(tmp_path):
    trips = written(tmp_path, ("had a turn", -1, 0.5, -1, 0), ("had none", -1, 0.49, -1, 0))
    assert measure(trips, step=0.5).all.waiting == 1


def test_the_warm_up_starts_with_the_run_and_without_one_a_loaded_state_counts(tmp_path):
    trips = written(tmp_path, ("loaded", 5, 0, 45, 7), ("a", 62, 3, 102, 2), ("b", 65, 3, 105, 4))
    whole, late = (measure(trips, warmup, begin=40.0).all for warmup in (0.0, 20.0))
    assert (whole.departed, whole.throughput, whole.stops) == (3, 3 / 160, 3)
    assert (late.departed, late.throughput, late.delay) == (1, 2 / 140, 7)


def test_a_file_that_is_cut_has_its_throughput_until_its_last_arrival(tmp_path):
    trips = written(tmp_path, ("a", 10, 0, 50, 0), ("b", 40, 0, 80, 0), closed=False)
    assert measure(trips).all.throughput == 2 / 80


def test_amendments_add_lost_time_and_vehicles_and_drop_who_awaits_a_passenger(tmp_path):
    trips = written(tmp_path, ("a", 10, 1, 50, 4), ("b", -1, 30, -1, 0), ("taxi", -1, 90, -1, 0))
    untracked = {"ended": (20.0, 23.0, 93.0), "driving": (100.0, 106.0, None)}
    amendments = Amendments({"b"}, {"a": 7.0}, untracked)
    figures = measure(trips, amendments=amendments).all
    assert (figures.departed, figures.arrived, figures.waiting) == (3, 2, 1)
    assert figures.delay == (1 + 4 + 7 + 30) / 2
    assert figures.insertion_delay == (1 + 30 + 3 + 6) / 4
    assert (figures.mean_travel_time, figures.stops) == ((40 + 70) / 2, 3)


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
