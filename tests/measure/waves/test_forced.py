"""A wave of known period, in fields whose wave is written down."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.forced import find_queue, measure_forced

TIMES, PLACES = np.arange(2.5, 1200, 5.0), np.arange(5.0, 400, 10.0)


def queue_field(velocity=-6.0, growth=0.0, period=60.0, amplitude=0.5, noise=0.0, filled=0.0):
    """A queue at 3 m/s, whose end reaches the first place at the time `filled`."""
    times, upstream = TIMES[:, None], PLACES[-1] - PLACES
    phase = 2 * np.pi * (times + upstream / velocity) / period
    speed = 3 + amplitude * np.exp(growth * upstream) * np.sin(phase) + noise
    speed = np.where(times >= filled * upstream / upstream[0], speed, 25.0)
    density = np.where(speed < 25, 0.1, 0.015)
    return Field(TIMES, PLACES, speed, density, speed * density)


def measured(field, period=60.0):
    return measure_forced(field, find_queue(field, 3.0, period), period)


@given(st.floats(-10, -3), st.floats(-3e-3, 1.5e-3), st.floats(40, 120), st.floats(0, 400))
def test_speed_and_growth_are_found_whenever_the_queue_arrives(velocity, growth, period, filled):
    wave, profile, _ = measured(queue_field(velocity, growth, period, filled=filled), period)
    assert wave.phase_velocity == approx(velocity, rel=0.002)
    assert wave.spatial_growth == approx(growth, abs=3e-5)
    assert profile.explained > 0.95


def test_the_interval_covers_the_true_speed_as_often_as_it_claims():
    random = np.random.default_rng(0)
    noises = (random.normal(0, 0.5, (len(TIMES), len(PLACES))) for _ in range(200))
    waves = [measured(queue_field(noise=noise))[0] for noise in noises]
    covered = [abs(wave.phase_velocity + 6) < wave.phase_velocity_uncertainty for wave in waves]
    assert 0.91 < np.mean(covered) < 0.995


def test_noise_alone_is_no_wave():
    noise = np.random.default_rng(0).normal(0, 0.5, (len(TIMES), len(PLACES)))
    wave, profile, _ = measured(queue_field(amplitude=0.0, noise=noise))
    assert wave.phase_velocity is None
    assert profile.explained < 0.05


def test_a_wave_of_another_period_is_not_taken_for_the_forced_one():
    assert measured(queue_field(period=37.0))[1].explained < 0.05


def test_free_traffic_has_no_queue_even_when_it_is_slow():
    speed = np.full((len(TIMES), len(PLACES)), 3.0)
    assert find_queue(Field(TIMES, PLACES, speed, speed / 1000, speed / 300), 3.0, 60.0) is None
