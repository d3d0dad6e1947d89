import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from measure.synthetic_fields import (
    POSITIONS,
    TIMES,
    blurred_noise,
    field_of,
    irregular,
    sine,
    step,
)
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.congestion import congested_stretches, measure_waves

ROAD = np.arange(0.0, 3000.0, 25.0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@settings(max_examples=12)
@given(
    speed=st.floats(2.5, 10),
    direction=st.sampled_from([-1, 1]),
    period=st.floats(40, 200),
    seed=st.integers(0, 1000),
)
def test_a_noisy_wave_gives_its_velocity_either_way(speed, direction, period, seed):
    speeds = sine(np.random.default_rng(seed), direction * speed, period, noise=0.5, mean=15)
    wave = measure_waves(field_of(speeds))
    assert wave.phase_velocity == pytest.approx(direction * speed, rel=0.02)
    assert wave.period == pytest.approx(period, rel=0.02)
    assert wave.wavelength == pytest.approx(speed * period, rel=0.03)
    assert wave.amplitude == pytest.approx(2.0, rel=0.05)


def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(rng):
    truth = {"phase_velocity": -5.0, "growth_rate": 0.001, "amplitude": None, "period": 70.0}
    times = TIMES[:120]
    truth["amplitude"] = np.sqrt(np.mean(np.exp(0.002 * times)))
    waves = [
        measure_waves(
            field_of(sine(rng, -5.0, 70.0, 1.0, 1.5, growth=0.001), times, POSITIONS[:24])
        )
        for _ in range(100)
    ]
    for name, value in truth.items():
        errors = np.array([getattr(wave, name) - value for wave in waves])
        widths = np.array([getattr(wave, f"{name}_uncertainty") for wave in waves])
        assert np.mean(abs(errors) <= widths) >= 0.88, name  # 95%, less three standard errors
        if name != "amplitude":  # which changes over this record
            assert widths.mean() < 2 * 1.96 * errors.std(), name


def test_irregular_waves_under_shared_noise_are_covered_too(rng):
    def wave():
        clean = irregular(rng, -5.0, noise=0.0)
        return measure_waves(field_of(lambda t, x: clean(t, x) + blurred_noise(rng, t.shape)))

    waves = [wave() for _ in range(30)]
    assert sum(abs(w.phase_velocity + 5) <= w.phase_velocity_uncertainty for w in waves) >= 25


def test_unevenly_spaced_detectors_with_outages_give_the_velocity(rng):
    places, times = np.array([0.0, 420, 900, 1500, 1850, 2500]), np.arange(0.0, 3600, 10)
    field = field_of(irregular(rng, -5.0, noise=0.5), times, places)
    field.speed[rng.random(field.speed.shape) < 0.1] = np.nan
    assert measure_waves(field).phase_velocity == pytest.approx(-5.0, rel=0.02)


def test_a_sine_between_distant_detectors_is_ambiguous(rng):
    wave = measure_waves(field_of(sine(rng, -5.0, noise=0.1), TIMES, np.arange(0.0, 2500, 500)))
    assert "too far apart" in wave.reason


def test_a_lone_jam_gives_its_velocity(rng):
    def jam(t, x):
        return 28 - 27 * step(x + 5 * t - 2650) * step(2950 - x - 5 * t) + rng.normal(size=t.shape)

    (stretch,) = congested_stretches(field_of(jam, positions=ROAD))
    assert stretch.developed
    assert stretch.wave.phase_velocity == pytest.approx(-5.0, rel=0.02)


def test_small_waves_in_a_growing_queue_are_not_taken_for_its_tail(rng):
    inside = sine(rng, -4.4, amplitude=0.5, noise=0.2, mean=14.0)

    def queue(t, x):
        return 30 + (inside(t, x) - 30) * step(x - 2500 + 2.5 * t) * step(2500 - x)

    (stretch,) = congested_stretches(field_of(queue, positions=ROAD))
    assert not stretch.developed
    assert stretch.wave.phase_velocity == pytest.approx(-4.4, rel=0.02)


NO_WAVES = {
    "noise": (lambda t, x: 30, "noise"),
    "free flow": (lambda t, x: 30 + 2 * np.sin((t - x / 30) / 6), "with the cars"),
    "all at once": (lambda t, x: 30 + 3 * np.sin(t / 20), "no pattern travels"),
    "standing queue": (lambda t, x: 28 - 25 * step(x - 1000) * step(2000 - x), "stands"),
    "growing queue": (lambda t, x: 28 - 22 * step(x - 2500 + 2.5 * t) * step(2500 - x), "queue"),
    "incident": (
        lambda t, x: 28 - 27 * step(x - 2500 + 2.5 * t) * step(2500 - x - 5 * (t - 400).clip(0)),
        "queue",
    ),
}


@pytest.mark.parametrize("case", NO_WAVES)
def test_no_speed_is_invented(rng, case):
    speed, reason = NO_WAVES[case]
    wave = measure_waves(
        field_of(lambda t, x: speed(t, x) + 0.5 * rng.normal(size=t.shape), positions=ROAD)
    )
    assert wave.phase_velocity is None
    assert reason in wave.reason


@pytest.mark.parametrize("cells", [1, 4, 8])
def test_small_fields_of_smooth_noise_hold_no_wave(rng, cells):
    for _ in range(30):
        field = Field(TIMES[:40], POSITIONS[:10], 10 + blurred_noise(rng, (40, 10), cells))
        assert measure_waves(field).phase_velocity is None


@given(
    arrays(
        float,
        st.tuples(st.integers(1, 40), st.integers(1, 8)),
        elements=st.sampled_from([0.0, 3.0, 30.0, np.nan]),
    )
)
@pytest.mark.filterwarnings("error")
def test_any_field_gives_a_wave_or_a_reason_and_never_nan(speeds):
    field = Field(TIMES[: len(speeds)], POSITIONS[: speeds.shape[1]], speeds)
    wave = measure_waves(field)
    assert (wave.phase_velocity is None) != (wave.reason is None)
    assert "nan" not in repr((wave, congested_stretches(field)))


def test_a_stretch_has_the_extent_and_state_of_its_queue():
    t, x = np.meshgrid(TIMES, ROAD, indexing="ij")
    queue = (abs(t - 500) <= 200) & (abs(x - 1500) <= 500)
    speed, density = np.where(queue, 8.0, 30.0), np.where(queue, 0.05, 0.012)
    shares = np.full(t.shape, 0.3), np.where(queue, 0.1, 0.0)
    (found,) = congested_stretches(Field(TIMES, ROAD, speed, density, density * speed, *shares))
    assert (found.start_position, found.end_position) == pytest.approx((1000, 2000), abs=50)
    assert (found.start_time, found.end_time) == pytest.approx((300, 700), abs=15)
    state = (found.mean_speed, found.density, found.flow, found.override_share)
    assert state == pytest.approx((8.0, 0.05, 0.4, 0.1), rel=0.1)
    assert found.equipped_share == pytest.approx(0.3)


def platoons_in_free_flow(rng):
    """Time, position, and differences of speed that travel at 28 m/s."""
    time, position = np.meshgrid(np.arange(0, 1200, 5.0), np.arange(0, 2700, 25.0), indexing="ij")
    starts = np.arange(-200, 1300, 15)
    return time, position, np.interp(time - position / 28, starts, rng.normal(0, 5, len(starts)))


def test_free_flow_around_a_short_queue_is_not_taken_for_its_wave(rng):
    time, position, platoons = platoons_in_free_flow(rng)
    depth = np.minimum((250 - abs(time - 700)) / 60, (450 - abs(position - 2000)) / 150).clip(0, 1)
    speed = (1 - depth) * (28 + platoons) + depth * 5
    assert measure_waves(Field(time[:, 0], position[0], speed)).phase_velocity is None


def test_a_free_lane_beside_a_queue_is_not_taken_for_its_wave(rng):
    time, position, platoons = platoons_in_free_flow(rng)
    field = Field(time[:, 0], position[0], 7 + platoons / 4, lanes=np.full(time.shape[1], 3.0))
    assert "faster lane" in measure_waves(field).reason


@pytest.mark.parametrize(("length", "duration"), [(250, 900), (1500, 120)])
def test_a_stretch_that_is_too_short_is_called_so(length, duration):
    def queue(t, x):
        return np.where((abs(x - 1490) < length / 2) & (abs(t - 448) < duration / 2), 6.0, 30.0)

    reason = measure_waves(field_of(queue, positions=ROAD)).reason
    assert "too short" in reason


@settings(max_examples=20, derandomize=True)
@given(first=st.floats(80, 200), ratio=st.floats(1.25, 2.8))
@example(first=131, ratio=207 / 131)
def test_two_oscillations_give_the_period_of_one_or_none(first, ratio):
    periods = np.array([first, first * ratio])
    parts = [sine(np.random.default_rng(0), -5.0, period, 3.0, 0, 4.0) for period in periods]
    times, places = np.arange(0.0, 1800, 20), np.arange(0.0, 1200, 150)
    wave = measure_waves(field_of(lambda t, x: parts[0](t, x) + parts[1](t, x), times, places))
    if wave.period is not None:
        assert abs(periods - wave.period).min() <= wave.period_uncertainty + 0.005 * wave.period


def test_a_train_of_sharp_jams_has_the_period_of_the_train():
    def jams(t, x):
        return 14 - 12 * np.exp(20 * (np.cos(2 * np.pi * (t + x / 5) / 150) - 1))

    assert measure_waves(field_of(jams)).period == pytest.approx(150, rel=0.01)
