import numpy as np
import pytest

from measure.traffic_models import drive_platoon, law
from sumo_rhc.measure.waves.open_road import measure_spreading
from sumo_rhc.measure.waves.platoons import measure_amplification


def kicked(name, speed, cars=200, car=1, duration=60, kick=1e-3, **parameters):
    return drive_platoon(law(name, **parameters), cars, speed / 3.6, car, duration, 0.25, kick)


# In km/h, from the saddle points of the dispersion relation in continuous time.
@pytest.mark.parametrize(
    ("name", "speed", "car", "phase", "group", "signals", "instability"),
    [
        ("acc-two-sided", 48, 1, -16.72, -12.33, (-19.13, -5.35), "upstream"),
        ("acc-two-sided", 72, 1, -13.71, -7.16, (-17.36, 3.32), "absolute"),
        ("cacc-two-sided", 54, 60, 28.15, 39.73, (18.15, 57.74), "downstream"),
    ],
)
def test_a_kick_spreads_as_the_dispersion_relation_says(
    name, speed, car, phase, group, signals, instability
):
    found = measure_spreading(*kicked(name, speed, car=car))
    assert found.instability == instability
    assert 3.6 * found.phase_velocity == pytest.approx(phase, abs=0.5)
    assert 3.6 * found.group_velocity == pytest.approx(group, abs=0.5)
    assert 3.6 * np.array(found.signal_velocities) == pytest.approx(signals, abs=1.5)


def test_a_stable_platoon_has_a_class_but_no_velocities():
    found = measure_spreading(*kicked("acc-two-sided", 54, c1=0.15))
    assert (found.instability, found.group_velocity) == ("stable", None)


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("acc", {}, "linearly"),
        ("acc-two-sided", {"cars": 20}, "reaches the last car"),
        ("acc-two-sided", {"duration": 20}, "record ends"),
        ("acc-two-sided", {"kick": 5.0}, "not small"),
        ("acc-two-sided", {"kick": 0.0}, "no car is disturbed"),
        ("cacc-two-sided", {"car": 4}, "reaches the front"),
    ],
)
def test_what_cannot_be_measured_has_a_reason(name, options, reason):
    found = measure_spreading(*kicked(name, 54, **options))
    assert (found.instability, found.group_velocity) == (None, None)
    assert reason in found.reason


def test_a_coarse_record_of_a_kick_gives_no_velocity():
    record = kicked("acc-two-sided", 54, cars=1200, duration=500, kick=1e-6)
    assert "too coarse" in measure_spreading(*(each[::80] for each in record)).reason


def test_a_few_cars_of_another_kind_are_no_uniform_platoon():
    times, positions, speeds = kicked("acc-two-sided", 54)
    longer_gaps = 4.0 * (np.arange(200) // 10)
    found = measure_spreading(times, positions - longer_gaps, speeds)
    assert found.phase_velocity is None
    assert "equal spacings" in found.reason


def test_a_sine_gives_its_gain_for_the_cars_that_it_has_reached():
    times, cars = np.arange(0, 300, 0.5)[:, None], np.arange(40)
    elapsed = np.maximum(times - 10 * cars, 0)
    speeds = 15 + 0.2 * 1.05**cars * np.sin(2 * np.pi * elapsed / 25) * -np.expm1(-elapsed / 3)
    found = measure_amplification(times[:, 0], speeds, period=25)
    assert found.gain == pytest.approx(1.05, rel=1e-3)
    assert found.amplitudes[:10] == pytest.approx(0.2 * 1.05 ** cars[:10])
    assert set(found.amplitudes[25:]) == {None}


def test_a_pulse_gives_its_gain_by_peak_and_by_rms():
    times, cars = np.arange(0, 200, 0.25)[:, None], np.arange(8)
    speeds = 15 - 0.9**cars * np.exp(-(((times - 40 - 5 * cars) / (4 * 1.1**cars)) ** 2))
    found = measure_amplification(times[:, 0], speeds)
    assert found.peak_gain == pytest.approx(0.9)
    assert found.gain == pytest.approx(0.9 * np.sqrt(1.1))


def test_an_undisturbed_platoon_has_no_gain():
    found = measure_amplification(np.arange(50), np.full((50, 4), 15.0))
    assert found.gain is None
    assert "not passed" in found.reason


def test_a_kick_within_the_platoon_is_followed_back_from_the_kicked_car():
    times, behind = np.arange(0, 200, 0.25)[:, None], np.arange(8) - 3
    sizes = np.where(behind < 0, 0.01 * 0.5**-behind, 0.9**behind)  # a little travels forward
    pulses = np.exp(-(((times - 20 * abs(behind)) / 3) ** 2))
    found = measure_amplification(times[:, 0], 15 - sizes * pulses)
    assert found.gains[:4] == (None,) * 4
    assert found.peak_gain == pytest.approx(0.9)
    assert found.gains[4:] == pytest.approx([0.9 * np.sqrt(2), 0.9, 0.9, 0.9])  # half a pulse first


def test_the_spread_between_cars_is_a_range_and_no_uncertainty():
    times = np.arange(0, 100, 0.5)
    speeds = 15 + np.outer(np.sin(2 * np.pi * times / 10), np.exp([0.0, 0.01, 0.0]))
    found = measure_amplification(times, speeds, period=10)
    assert found.gain == pytest.approx(1)
    assert found.gain_range == pytest.approx(np.exp([-0.01, 0.01]))
    assert found.gain_uncertainty is None
