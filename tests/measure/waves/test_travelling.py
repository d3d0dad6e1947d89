"""Waves in fields whose pattern is written down."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from measure.synthetic_fields import (
    POSITIONS,
    TIMES,
    blurred_noise,
    field_of,
    irregular,
    sine,
    step,
)
from sumo_rhc.measure.waves import travelling
from sumo_rhc.measure.waves.correlation import Correlator
from sumo_rhc.measure.waves.travelling import FEW_INSTANTS, FEW_PLACES, NOISE, find_wave


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def wave_of(speed, times=TIMES[:120], positions=POSITIONS[:16], **known):
    field = field_of(speed, times, positions, **known)
    return find_wave(field, np.ones(field.speed.shape, bool))


@settings(max_examples=8)
@given(
    speed=st.floats(2.5, 10),
    direction=st.sampled_from([-1, 1]),
    period=st.floats(40, 200),
    seed=st.integers(0, 1000),
)
def test_a_noisy_wave_gives_its_velocity_either_way(speed, direction, period, seed):
    speeds = sine(np.random.default_rng(seed), direction * speed, period, noise=0.5, mean=15)
    wave = wave_of(speeds, TIMES, POSITIONS)
    assert wave.phase_velocity == approx(direction * speed, rel=0.02)
    assert wave.period == approx(period, rel=0.02)
    assert wave.wavelength == approx(speed * period, rel=0.03)
    assert wave.amplitude == approx(2.0, rel=0.05)


@pytest.mark.parametrize("velocity", [-4.3, 3.7])
def test_a_clean_wave_is_known_to_the_resolution_of_a_thousandth(rng, velocity):
    wave = wave_of(sine(rng, velocity, 60.0, 1.5, noise=0), 5.0 * np.arange(480))
    truth = {"phase_velocity": velocity, "period": 60, "wavelength": 60 * abs(velocity)}
    for name, value in truth.items():
        assert getattr(wave, name) == approx(value, rel=1e-3)
        assert 1e-3 <= getattr(wave, f"{name}_uncertainty") / abs(value) < 1.3e-3
    assert wave.amplitude == approx(1.5, rel=2e-3)
    assert wave.growth_rate == approx(0, abs=2e-5)


def test_growth_is_that_which_a_crest_meets_on_its_way(rng):
    wave = sine(rng, -4.3, 60.0, noise=0, mean=0)
    growing = wave_of(lambda t, x: 10 + np.exp(0.001 * t - 0.002 * x) * wave(t, x))
    assert growing.growth_rate == approx(0.001 + 0.002 * 4.3, rel=0.01)


SCATTER = stats.zscore([3, -1, 4, 1, -5, 9, -2, 6, -5, 3])


def student(values):
    return stats.t.ppf(0.975, 9) * stats.sem(values)


def tenth_by_tenth(amplitudes=2.0, slownesses=-0.2, growths=0.0, periods=60.0):
    """A long record, in which the crests of each tenth have their own values."""

    def speed(t, x):
        tenth = ((t + 0.2 * x) // 600).astype(int).clip(0, 9)
        amplitude, slowness, growth = (
            np.broadcast_to(each, 10)[tenth] for each in (amplitudes, slownesses, growths)
        )
        cycles = np.cumsum(np.r_[0, 600 / np.broadcast_to(periods, 10)])
        phase = 2 * np.pi * np.interp(t - slowness * x, 600 * np.arange(11), cycles)
        return 10 + amplitude * np.exp(growth * slowness * x) * np.sin(phase)

    return wave_of(speed, np.arange(20.0, 5980, 5), POSITIONS[:8] - 87.5)


def test_the_interval_of_the_velocity_is_students_for_the_tenths_of_the_record():
    slownesses = -0.2 + 0.01 * SCATTER
    wave = tenth_by_tenth(slownesses=slownesses)
    assert wave.phase_velocity == approx(-5, rel=2e-3)
    assert wave.phase_velocity_uncertainty == approx(student(1 / slownesses) + 0.005, rel=0.05)
    assert wave.wavelength_uncertainty == approx(student(60 / slownesses) + 0.3, rel=0.05)


def test_the_interval_of_the_period_is_students_for_the_tenths_of_the_record():
    periods = 60 + 0.3 * SCATTER
    wave = tenth_by_tenth(periods=periods)
    assert wave.period_uncertainty == approx(student(periods) + 0.06, rel=0.1)


def test_the_interval_of_the_amplitude_is_students_for_the_tenths_of_the_record():
    amplitudes = 2 + 0.1 * SCATTER
    wave = tenth_by_tenth(amplitudes)
    assert wave.amplitude == approx(np.sqrt(np.mean(amplitudes**2)), rel=2e-3)
    assert wave.amplitude_uncertainty == approx(student(amplitudes), rel=0.05)


def test_the_interval_of_the_growth_is_students_for_the_tenths_of_the_record():
    growths = 0.004 + 0.001 * SCATTER
    wave = tenth_by_tenth(growths=growths)
    assert wave.growth_rate == approx(0.004, rel=0.02)
    assert wave.growth_rate_uncertainty == approx(student(growths), rel=0.05)


def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(rng):
    times = TIMES[:60]
    truth = {"phase_velocity": -5.0, "growth_rate": 0.001, "period": 40.0}
    truth["amplitude"] = np.sqrt(np.mean(np.exp(0.002 * times)))
    waves = [wave_of(sine(rng, -5.0, 40.0, 1.0, 0.8, growth=0.001), times) for _ in range(50)]
    for name, value in truth.items():
        errors = np.array([getattr(wave, name) - value for wave in waves])
        widths = np.array([getattr(wave, f"{name}_uncertainty") for wave in waves])
        assert np.mean(abs(errors) <= widths) >= 0.88, name
        if name != "amplitude":  # which changes over this record
            assert widths.mean() < 2 * 1.96 * errors.std(), name


def test_irregular_waves_under_shared_noise_are_covered_too(rng):
    def wave():
        clean = irregular(rng, -5.0, noise=0.0)
        return wave_of(lambda t, x: clean(t, x) + blurred_noise(rng, t.shape))

    waves = [wave() for _ in range(30)]
    assert sum(abs(w.phase_velocity + 5) <= w.phase_velocity_uncertainty for w in waves) >= 25


def test_unevenly_spaced_detectors_with_outages_give_the_velocity(rng):
    places, times = np.array([0.0, 420, 900, 1500, 1850, 2500]), np.arange(0.0, 3600, 10)
    speed = irregular(rng, -5.0, noise=0.5)
    wave = wave_of(
        lambda t, x: np.where(rng.random(t.shape) < 0.1, np.nan, speed(t, x)), times, places
    )
    assert wave.phase_velocity == approx(-5.0, rel=0.02)


def test_a_sine_between_distant_detectors_is_ambiguous(rng):
    wave = wave_of(sine(rng, -5.0, noise=0.1), TIMES, np.arange(0.0, 2500, 500))
    assert "too far apart" in wave.reason


def test_of_velocities_that_fit_close_cells_alike_the_fastest_is_taken(rng):
    wave = wave_of(sine(rng, -5.0, 60.0, noise=0), positions=75.0 * np.arange(8))
    assert wave.phase_velocity == approx(-5, rel=0.01)


@pytest.mark.parametrize(
    ("rows", "columns", "reason"), [(16, 2, None), (15, 2, FEW_INSTANTS), (16, 1, FEW_PLACES)]
)
def test_only_the_region_counts_and_it_needs_two_places_and_sixteen_instants(
    rng, rows, columns, reason
):
    field = field_of(sine(rng, -5.0))
    region = np.zeros(field.speed.shape, bool)
    region[30 : 30 + rows, 7 : 7 + columns] = True
    field.speed[region] = 12.0
    assert (reason or "steady: nothing oscillates") in find_wave(field, region).reason


def test_the_last_row_and_the_last_column_of_a_region_count(rng):
    field = field_of(lambda t, x: 12.0, TIMES[:20], POSITIONS[:4])
    field.speed[-1, -1] = 13.0
    assert find_wave(field, field.speed > 0).reason == NOISE


@pytest.mark.parametrize(
    ("pace", "lanes", "reason"),
    [
        (0.73, 3, None),
        (0.77, 1, "with the cars"),
        (1.33, 1, "with the cars"),
        (1.37, 1, None),
        (1.37, 2, "faster lane"),
    ],
)
def test_a_pattern_that_cars_could_carry_is_no_wave(rng, pace, lanes, reason):
    wave = wave_of(sine(rng, 6 * pace, 60.0, noise=0, mean=6), lanes=np.r_[[1] * 15, lanes])
    assert reason in wave.reason if reason else wave.phase_velocity == approx(6 * pace, rel=0.01)


@pytest.mark.parametrize(("velocity", "found"), [(-1.1, True), (-0.9, False)])
def test_what_moves_slower_than_a_metre_a_second_stands(rng, velocity, found):
    wave = wave_of(irregular(rng, velocity, noise=0), TIMES, POSITIONS[:16] / 2)
    assert wave.phase_velocity == (approx(velocity, rel=0.01) if found else None)


@pytest.mark.parametrize(
    ("second", "rise", "wave"),
    [(-6.2, 8, True), (-6.8, 8, False), (-3.7, 8, False), (-5, 2.1, True), (-5, 1.5, False)],
)
def test_a_jams_flanks_travel_within_thirty_percent_and_are_of_like_size(second, rise, wave):
    def jam(t, x):
        return 20 - 8 * step(5 * (t - 200) + x) + rise * step(5 * (t - 400 - x / second))

    found = wave_of(jam)
    assert found.reason is None if wave else "ends of a queue" in found.reason


@pytest.mark.parametrize("cells", [1, 4, 8])
def test_small_fields_of_smooth_noise_hold_no_wave(rng, cells):
    for _ in range(30):
        wave = wave_of(
            lambda t, x: 10 + blurred_noise(rng, t.shape, cells), TIMES[:40], POSITIONS[:10]
        )
        assert wave.phase_velocity is None


@pytest.mark.parametrize(("share", "found"), [(0.25, True), (0.15, False)])
def test_a_fifth_of_the_pattern_must_travel(rng, share, found):
    # Changes over half the period have the variance 0.854 from the sine, and half the noise's.
    noise = np.sqrt(2 * 0.854 * (1 / share - 1))
    wave = wave_of(sine(rng, -5.0, 40.0, 1.0, noise), 5.0 * np.arange(480))
    assert (wave.reason != NOISE) == found


@pytest.mark.parametrize(("cells", "alike"), [(1, 1), (3, (19 / 9) ** 2)])
def test_cells_that_share_their_noise_count_as_fewer(rng, cells, alike):
    # Along either axis the correlations are 1, 2/3 and 1/3, whose squares add up to 19/9.
    correlator = Correlator(200, 5.0, 25.0 * np.arange(100))
    pattern = travelling._Pattern.of(correlator, 7 + 3 * blurred_noise(rng, (200, 100), cells), 1)
    assert pattern.independent_cells == approx(20_000 / alike, rel=0.1)


def test_a_change_of_speed_needs_three_fifths_of_the_rows_on_either_side(rng):
    speeds = rng.normal(size=(30, 1))
    speeds[[6, 8, 20, 21, 23]] = np.nan

    def mean(rows):
        return np.nanmean(rows) if len(rows) == 5 and np.isfinite(rows).sum() >= 3 else np.nan

    expected = [mean(speeds[at : at + 5]) - mean(speeds[max(at - 5, 0) : at]) for at in range(30)]
    assert travelling._changes(speeds, 5)[:, 0] == approx(expected, nan_ok=True)


@settings(max_examples=12)
@given(first=st.floats(80, 200), ratio=st.floats(1.25, 2.8))
@example(first=131, ratio=207 / 131)
def test_two_oscillations_give_the_period_of_one_or_none(first, ratio):
    periods = np.array([first, first * ratio])
    parts = [sine(np.random.default_rng(0), -5.0, period, 3.0, 0, 4.0) for period in periods]
    times, places = np.arange(0.0, 1800, 20), np.arange(0.0, 1200, 150)
    wave = wave_of(lambda t, x: parts[0](t, x) + parts[1](t, x), times, places)
    if wave.period is not None:
        assert abs(periods - wave.period).min() <= wave.period_uncertainty + 0.005 * wave.period


def test_a_train_of_sharp_jams_has_the_period_of_the_train():
    def jams(t, x):
        return 14 - 12 * np.exp(20 * (np.cos(2 * np.pi * (t + x / 5) / 150) - 1))

    assert wave_of(jams, TIMES).period == approx(150, rel=0.01)


@pytest.mark.parametrize(
    ("cell_duration", "span", "cell_length", "spacing"),
    [(3.0, 2, 50.0, 2 / 400), (5.0, 4, 25.0, 0.01), (0.1, 1, 50.0, 1 / 3000)],
)
def test_trial_velocities_miss_by_a_third_of_the_span_at_the_longest_distance(
    rng, cell_duration, span, cell_length, spacing
):
    correlator = Correlator(16, cell_duration, cell_length * np.arange(16))
    trials = travelling._Pattern.of(correlator, rng.normal(size=(16, 16)), span).slownesses
    assert trials == approx(np.arange(-1, 1 + spacing / 2, spacing))


def test_holes_take_nothing_from_the_amplitude(rng):
    speed = sine(rng, -4.3, 120.0, noise=0)
    wave = wave_of(
        lambda t, x: np.where((x % 75 == 50) & (t < 1200), np.nan, speed(t, x)),
        5.0 * np.arange(480),
    )
    assert wave.amplitude == approx(2, rel=0.005)


def test_a_cell_is_multiplied_by_the_next_along_the_wave_where_both_are_known(rng):
    known = np.ones((8, 3))
    known[3, 1] = 0
    grid, places = rng.normal(size=(8, 3)) * known, POSITIONS[:3]
    correlator = Correlator(8, 5.0, places)
    power, _ = travelling._travelling_power(correlator, grid, known, places, 0.4)
    assert power[:6, :2] == approx(grid[:6, :2] * grid[2:, 1:])
    # A row and a half later or earlier lies between two cells.
    for slowness, missing in ((0.3, [[1, 2, 6, 7], [3, 6, 7]]), (-0.3, [[0, 1, 4, 5], [0, 1, 3]])):
        _, both = travelling._travelling_power(correlator, grid, known, places, slowness)
        assert [list(np.flatnonzero(column == 0)) for column in both.T[:2]] == missing


@pytest.mark.parametrize(("noise", "span"), [(0.0, 1), (0.2, 2), (0.5, 4)])
def test_changes_are_taken_over_the_shortest_span_that_is_nearly_as_clear_as_any(rng, noise, span):
    # Over 1, 2, 4 and 8 rows the sine's changes have the variances 0.076, 0.28, 0.82 and 0.82,
    # and those of the noise have 2, 1, 1/2 and 1/4 of its own.
    field = field_of(sine(rng, -5.0, 80.0, 1.0, noise), 5.0 * np.arange(240), POSITIONS[:16])
    correlator = Correlator(240, 5.0, field.positions)
    assert travelling._clearest_pattern(correlator, field.speed).span == span


def test_a_lone_pulse_has_a_velocity_but_no_period():
    wave = wave_of(lambda t, x: 15 - 5 * np.exp(-(((t - 300 + x / 5) / 20) ** 2)))
    assert (wave.phase_velocity, wave.period, wave.wavelength) == (approx(-5, rel=0.01), None, None)
