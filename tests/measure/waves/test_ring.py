import numpy as np
import pytest

from measure.traffic_models import LENGTH, drive_ring, law, ring_eigenvalue
from spread import spread
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.measure.waves.ring import measure_ring


def assert_finds(wave, eigenvalue, speed, wavelength):
    velocity = speed + wavelength / (2 * np.pi) * eigenvalue.imag
    assert wave.phase_velocity == pytest.approx(velocity, abs=0.1 / 3.6)
    assert wave.growth_rate == pytest.approx(eigenvalue.real, rel=0.02, abs=2e-5)


def check_ring(controller, gaps, speed, mode, duration, step=0.5):
    circumference = (gaps + LENGTH).sum()
    record = drive_ring(controller, gaps, speed, mode, duration, step)
    eigenvalue = ring_eigenvalue(controller, gaps, speed, mode, step)
    assert_finds(
        measure_ring(*record, circumference, mode), eigenvalue, speed, circumference / mode
    )


@pytest.mark.parametrize("name", ["acc-two-sided", "cacc-two-sided"])
@pytest.mark.parametrize(
    "case",
    spread(
        8, cars=list(range(2, 61)), shortness=(0, 1), speed=(2, 32), c1=(0.02, 0.16), td=(0.6, 2)
    ),
)
def test_a_linear_ring_gives_its_eigenvalue(name, case):
    cars, shortness, speed, c1, td = case.values()
    mode = max(1, int(shortness * cars / 2))
    check_ring(law(name, c1=c1, td=td), np.full(cars, 1 + td * speed), speed, mode, 80, 0.25)


def test_two_exponentials_that_fade_alike_are_told_apart():
    check_ring(law("acc-two-sided", c1=0.124, td=1.51), np.full(40, 8.55), 5.0, 1, 80, 0.25)


def test_growth_into_a_jam_is_measured_while_it_is_small():
    check_ring(law("cacc-two-sided"), np.full(37, 16.0), 15.0, 1, duration=420)


@pytest.mark.parametrize(
    "equipped", [np.arange(60) % 3 == 0, np.arange(60) < 30], ids=["even", "clustered"]
)
@pytest.mark.parametrize("mode", [1, 2])
def test_a_mixed_ring_gives_the_eigenvalue_of_the_mode_asked_for(equipped, mode):
    acc, idm = law("acc-two-sided", c1=0.15), IdmDriver()
    gaps = np.where(equipped, 11.0, 14 / np.sqrt(1 - 0.3**4))
    check_ring(lambda state: np.where(equipped, acc(state), idm(state)), gaps, 10.0, mode, 300)


@pytest.mark.parametrize(
    ("cars", "exponents"),
    [
        (3000, [7e-6 - 0.0021j, -0.072 + 0.0003j]),
        (20, [-0.01 - 0.3j, -0.015 + 0.2j, -0.5 + 1j, -0.6 - 1.2j]),  # as with lag and delay
        (8, [-0.6 - 0.5j, -1.5 + 0.2j]),  # in rounding noise after 50 s
    ],
)
def test_the_least_damped_exponential_is_found_though_it_starts_weakest(cars, exponents):
    times = np.arange(0, 200, 0.5)
    sizes = np.r_[3e-5, np.full(len(exponents) - 1, 1e-3)]
    coefficient = np.exp(np.outer(times, exponents)) @ sizes
    speeds = 15 + np.outer(coefficient, np.exp(2j * np.pi * np.arange(cars) / cars)).real
    assert_finds(measure_ring(times, speeds, 21.0 * cars, 1), exponents[0], 15, 21.0 * cars)


def test_a_kinked_law_gives_the_speed_and_decay_of_its_pulse():
    times, speeds = drive_ring(law("acc"), np.full(12, 16.0), 15.0, 1, 300, 0.25)
    wave = measure_ring(times, speeds, 252.0, 1)
    # Independently: follow the car that deviates most, and the spread of the speeds.
    late = times > 150
    peak = np.unwrap(abs(speeds - speeds.mean(axis=1)[:, None]).argmax(axis=1), period=12)
    drift = np.polyfit(times[late], peak[late], 1)[0]
    decay = np.polyfit(times[late], np.log(speeds[late].std(axis=1)), 1)[0]
    assert wave.phase_velocity == pytest.approx(15 - 21 * drift, abs=0.1 / 3.6)
    assert wave.growth_rate == pytest.approx(decay, rel=0.02)


@pytest.mark.parametrize(
    ("speeds", "mode", "reason"),
    [
        (np.full((100, 10), 15.0), 1, "no wave of mode 1"),
        (15 + 0.01 * np.random.default_rng(0).normal(size=(100, 10)), 1, "does not settle"),
        (np.full((5, 10), 15.0), 1, "fewer than"),
        (np.full((100, 10), np.nan), 1, "hold every car"),
        (np.full((100, 10), 15.0), 6, "cannot carry"),
    ],
)
def test_no_wave_comes_with_its_reason(speeds, mode, reason):
    wave = measure_ring(np.arange(len(speeds)), speeds, 210.0, mode)
    assert wave.phase_velocity is None
    assert reason in wave.reason


@pytest.mark.parametrize(("name", "cars"), [("acc-two-sided", 24), ("acc", 78)])
def test_a_coarse_record_gives_the_same_velocity_or_none(name, cars):
    times, speeds = drive_ring(law(name), np.full(cars, 16.0), 15.0, 1, 600, 0.25)
    fine, fair, aliased = (
        measure_ring(times[:: 4 * interval], speeds[:: 4 * interval], 21.0 * cars, 1)
        for interval in (1, 5, 15)
    )
    assert fair.phase_velocity == pytest.approx(fine.phase_velocity, abs=0.1 / 3.6)
    assert aliased.phase_velocity is None
    assert "too coarse" in aliased.reason
