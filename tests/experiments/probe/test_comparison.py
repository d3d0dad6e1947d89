"""The verdict on a forced wave, for waves and queues that are made by hand."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from queues import TRUCK, fleet, fleet_reader, forced_wave, member, network, response, two_sided
from sumo_rhc.control.controller import Controller
from sumo_rhc.experiments.comparison.verdict import Prediction
from sumo_rhc.experiments.probe.comparison import compare_forced, judge, scatter_about
from sumo_rhc.experiments.probe.prediction import CrestStep, ForcedPrediction
from sumo_rhc.experiments.probe.result import FleetShare, Probe
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.forced import Crests, Profile, Queue
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.theory.spatial import SpatialWave

PROBE = Probe("a", 600, 100, 400, 3.0, 0.5, 60.0, 0.0, 150, 600, lanes=1, demand=0.4, plain=True)
QUEUE = Queue(150, 550, 130, 700, speed=3.0)
KMH, PER_KM = 1 / 3.6, 1e-3
STEPS = {("car", False): CrestStep(1.2, 7, -0.01), ("truck", False): CrestStep(1.5, 14.5, 0.04)}


def theory(identified=False, effect=(3, 0), interval=(0, 0), velocity=-6.0):
    """A growth of -1 /km. The `effect` and the `interval` are in km/h and 1/km."""
    predicted = Prediction(velocity, None, -PER_KM, interval[0] * KMH, interval[1] * PER_KM)
    moved = SpatialWave(effect[0] * KMH, effect[1] * PER_KM)
    return ForcedPrediction(predicted, "method", "Why.", identified, STEPS, moved)


def judged(off=(0, 0), scatter=(0, 0), explained=0.9, amplitude=0.5, **prediction):
    """`off` and `scatter` are in km/h and 1/km."""
    predicted = theory(**prediction)
    velocity = predicted.prediction.phase_velocity + off[0] * KMH
    wave = Wave(velocity, spatial_growth=(off[1] - 1) * PER_KM)
    profile = Profile((200, 500), (0.1, amplitude), (-3, 0), explained)
    probe = replace(PROBE, queue=QUEUE, profile=profile)
    return judge(wave, (scatter[0] * KMH, scatter[1] * PER_KM), predicted, probe)


@pytest.mark.parametrize(("identified", "speed", "growth"), [(False, 1, 0.3), (True, 2, 0.6)])
def test_either_quantity_beyond_its_tolerance_differs(identified, speed, growth):
    offsets = [(0.98 * speed, -0.98 * growth), (-1.02 * speed, 0), (0, 1.02 * growth)]
    results = [judged(off, identified=identified) for off in offsets]
    assert [each.verdict for each in results] == ["agrees", "differs", "differs"]
    assert results[0].explanation == "The growth agrees. Why."
    assert "growth DIFFERS" in results[2].explanation


def test_a_slow_wave_gets_a_tolerance_that_a_wrong_time_gap_exceeds():
    assert judged(velocity=-1.3).checks[0].tolerance == approx(0.15)


def test_the_intervals_of_measurement_and_prediction_add_as_independent_errors():
    speed, growth = judged(scatter=(0.3, 0.05), interval=(0.4, 0.12)).checks
    assert (speed.uncertainty, growth.uncertainty) == approx((0.5 * KMH, 0.13 * PER_KM))


@pytest.mark.parametrize(
    ("effect", "verdict", "words"),
    [
        ((1.9, 0.31), "inconclusive", "The growth must agree too"),
        ((2.1, 0.31), "agrees", "on the speed alone"),  # the speed would show a wrong law
        ((1.9, 0.29), "agrees", "on the speed alone"),  # nor would the growth
    ],
)
def test_an_uncertain_growth_counts_where_only_it_would_show_a_wrong_law(effect, verdict, words):
    result = judged(scatter=(0.1, 0.5), effect=effect)
    assert (result.verdict, words in result.explanation) == (verdict, True)


@pytest.mark.parametrize(
    ("explained", "scatter", "verdict", "drowned"),
    [
        (0.24, 0, "inconclusive", True),
        (0.26, 0, "agrees", False),
        (0.49, 1.5, "inconclusive", True),
        (0.51, 1.5, "inconclusive", False),
    ],
)
def test_a_wave_that_the_queues_own_drown_never_agrees(explained, scatter, verdict, drowned):
    result = judged(scatter=(scatter, 0), explained=explained)
    assert (result.verdict, "drown it" in result.explanation) == (verdict, drowned)
    assert bool(result.checks) == (explained > 0.25)


def test_a_wave_without_crests_gives_the_measurements_reason():
    result = judge(Wave(reason="it has no phase"), None, theory(), judged().probe)
    assert (result.verdict, result.explanation) == ("inconclusive", "It has no phase. Why.")


def test_a_wave_of_three_quarters_of_the_speed_is_called_large():
    said = ["cars stand" in judged(amplitude=each).explanation for each in (2.2, 2.3)]
    assert said == [False, True]


def rows_of(times, positions, kinds, equipped=False):
    columns = {"time": times, "position": positions, "type": kinds, "equipped": equipped}
    return pl.DataFrame(columns | {"lane": "a_0", "mode": "following", "overridden": False})


def test_the_interval_leaves_out_what_the_trucks_that_each_crest_met_explain(tmp_path):
    def crest(trucks):
        way = 7 * (4 - trucks) + 14.5 * trucks
        return (
            np.array([1.2 * (4 - trucks) + 1.5 * trucks, 0.04 * trucks - 0.01 * (4 - trucks)]) / way
        )

    trucks = np.array([0, 3, 1, 0, 2, 4])  # of four vehicles
    noise = np.array([[3, -1, 0, 2, -5, 1], [0.1, 0.4, -0.2, 0, 0.1, -0.4]]) / 1000
    measured = crest(trucks) + noise
    slowness = measured[0].mean()
    which, within, place, car = np.indices((6, 3, 4, 4)).reshape(4, -1)
    upstream = 50.0 + 100 * place
    times = 130 + 60 * which + 5 + 25 * within + slowness * upstream
    rows = rows_of(times, 550 - upstream, np.where(car < trucks[which], "truck", "car"))
    reader = fleet_reader(tmp_path, network({"a": 1000}), rows)
    whole = fleet(member(0.75), member(0.25, TRUCK))
    found = scatter_about(Crests(60, *measured, memory=1), QUEUE, whole, reader, theory())
    unlike_the_whole = abs(crest(trucks).mean(axis=1) - crest(1))
    expected = stats.t.ppf(0.975, 5) * stats.sem(noise, axis=1) + unlike_the_whole
    assert found == approx((expected[0] / slowness**2, expected[1]))


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    times, positions = np.mgrid[0:900:10.0, 160:550:50.0].reshape(2, -1)
    rows = rows_of(times, positions, "car", equipped=True)

    def build(td):
        law, folder = Controller.load("acc-two-sided", {"td": td}), tmp_path_factory.mktemp("queue")
        given = {f"probe.{key}": getattr(PROBE, key) for key in ("speed", "amplitude", "period")}
        return fleet_reader(folder, network({"a": 1000}), rows, law, given)

    return {td: build(td) for td in (1.0, 1.3)}


def field(speed=3.0):
    """With the wave of the two-sided law."""
    velocity, growth = forced_wave([(1, response(two_sided(3.0)))], 3.0)
    times, positions = np.arange(2.5, 900, 5), np.arange(162.5, 550, 25)
    phases = 2 * np.pi * (times[:, None] - positions / velocity) / 60
    speeds = speed + 0.5 * np.exp(growth * (550 - positions)) * np.sin(phases)
    return Field(times, positions, speeds, np.full(speeds.shape, 1 / 9), speeds / 9)


def test_the_laws_own_wave_agrees_and_differs_from_that_of_a_longer_time_gap(reader):
    right, wrong = (compare_forced(field(), PROBE, each) for each in reader.values())
    assert (right.verdict, wrong.verdict) == ("agrees", "differs")
    assert right.measured.phase_velocity == approx(right.predicted.phase_velocity, rel=1e-3)
    assert right.probe.fleet == (FleetShare("car", True, 1.0, 5.0, "acc-two-sided"),)


@pytest.mark.parametrize(
    ("speed", "amplitude", "reason"),
    [(3, 0, "does not swing"), (20, 0.5, "No queue"), (None, 0.5, "No queue")],
)
def test_without_forcing_or_a_queue_nothing_agrees(reader, speed, amplitude, reason):
    result = compare_forced(speed and field(speed), replace(PROBE, amplitude=amplitude), reader[1])
    assert (result.verdict, result.measured.phase_velocity) == ("no wave", None)
    assert reason in result.explanation
