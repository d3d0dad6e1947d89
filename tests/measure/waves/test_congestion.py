from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy import ndimage

from measure.synthetic_fields import POSITIONS, TIMES, field_of, sine, step
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves.congestion import box_sum, congested_stretches, measure_waves

ROAD = np.arange(0.0, 3000.0, 25.0)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_lone_jam_gives_its_velocity(rng):
    def jam(t, x):
        return 28 - 27 * step(x + 5 * t - 2650) * step(2950 - x - 5 * t) + rng.normal(size=t.shape)

    (stretch,) = congested_stretches(field_of(jam, positions=ROAD))
    assert stretch.developed
    assert stretch.wave.phase_velocity == approx(-5.0, rel=0.02)


def test_small_waves_in_a_growing_queue_are_not_taken_for_its_tail(rng):
    inside = sine(rng, -4.4, amplitude=0.5, noise=0.2, mean=14.0)

    def queue(t, x):
        return 30 + (inside(t, x) - 30) * step(x - 2500 + 2.5 * t) * step(2500 - x)

    (stretch,) = congested_stretches(field_of(queue, positions=ROAD))
    assert not stretch.developed
    assert stretch.wave.phase_velocity == approx(-4.4, rel=0.02)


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


def blocks(*cells, speed=6.0, free=30.0, shape=(180, 60), start=0.0, **known):
    """Slow traffic in these blocks of cells of 5 s by 25 m. At 6 m/s, smoothing moves no edge."""
    speeds = np.full(shape, free)
    for block in cells:
        speeds[block] = speed
    return Field(start + TIMES[: shape[0]], ROAD[: shape[1]], speeds, **known)


def extents(field):
    return [
        (each.start_time, each.end_time, each.start_position, each.end_position)
        for each in congested_stretches(field)
    ]


def test_stretches_have_the_extent_of_their_queues_and_the_largest_comes_first():
    field = blocks(np.s_[20:40, 10:20], np.s_[100:150, 30:50])
    assert extents(field) == [(497.5, 747.5, 737.5, 1237.5), (97.5, 197.5, 237.5, 487.5)]


@pytest.mark.parametrize(("first", "start"), [(0.0, 0.0), (-50.0, -50.0), (50.0, 47.5)])
def test_a_stretch_does_not_begin_before_a_record_that_starts_at_zero(first, start):
    assert extents(blocks(np.s_[:], shape=(8, 3), start=first))[0][0] == start


@pytest.mark.parametrize(
    ("second", "count"),
    [
        (np.s_[64:84, 10:20], 1),
        (np.s_[65:85, 10:20], 2),
        (np.s_[20:40, 32:42], 1),
        (np.s_[20:40, 33:43], 2),
    ],
)
def test_jams_within_two_minutes_or_300_m_are_one_stretch(second, count):
    assert len(extents(blocks(np.s_[20:40, 10:20], second, shape=(100, 50)))) == count


@pytest.mark.parametrize(("rows", "columns", "count"), [(12, 4, 1), (11, 4, 0), (12, 3, 0)])
def test_a_stretch_lasts_a_minute_over_100_m(rows, columns, count):
    limit = np.where(np.arange(8) < columns, 30.0, 5.0)
    field = blocks(np.s_[10 : 10 + rows], shape=(32, 8), speed_limit=limit)
    assert len(extents(field)) == count


@pytest.mark.parametrize(
    ("free", "limit", "threshold"),
    [(20, None, 60 / 3.6), (30, None, 18), (40, None, 20), (30, 25, 15), (30, 50, 20)],
)
@pytest.mark.parametrize(("margin", "count"), [(-0.05, 1), (0.05, 0)])
def test_congestion_is_slower_than_three_fifths_of_the_free_speed(
    free, limit, threshold, margin, count
):
    limits = limit and np.full(6, float(limit))
    field = blocks(
        np.s_[:24], speed=threshold + margin, free=float(free), shape=(28, 6), speed_limit=limits
    )
    assert len(extents(field)) == count


@pytest.mark.parametrize(("density", "count"), [(0.0151, 1), (0.0149, 0)])
def test_congestion_is_dense(density, count):
    assert len(extents(blocks(np.s_[:], shape=(20, 6), density=np.full((20, 6), density)))) == count


def test_slow_cells_count_by_the_vehicles_in_them():
    slow = np.tile([True, False], (20, 3))
    speed = np.where(slow, 10.0, 30.0)
    for density, count in ((0.1, 1), (0.02, 0)):
        field = Field(TIMES[:20], ROAD[:6], speed, np.where(slow, density, 0.03))
        assert len(extents(field)) == count


def test_a_jam_on_a_ring_passes_every_place():
    field = blocks(np.s_[20:40, 10:20], shape=(60, 30), closed=True)
    assert extents(field) == [(97.5, 197.5, -12.5, 737.5)]


def test_a_stretchs_state_counts_each_lane_and_each_vehicle():
    def halves(*values):
        return np.tile(np.repeat(values, 3), (20, 1))

    # For each metre of the two halves: 0.1 and 0.15 vehicles, of which 0.02 and 0.09 are equipped.
    grids = halves(2.0, 7.0), halves(0.1, 0.05), halves(0.2, 0.35), halves(0.2, 0.6)
    field = Field(TIMES[:20], ROAD[:6], *grids, halves(0.55, 0.0), lanes=halves(1.0, 3.0)[0])
    (found,) = congested_stretches(field)
    assert (found.mean_speed, found.density, found.flow) == approx((5, 0.25 / 4, 1.25 / 4))
    assert (found.equipped_share, found.override_share) == approx((0.11 / 0.25, 0.1))
    (bare,) = congested_stretches(Field(field.times, field.positions, field.speed))
    assert bare.mean_speed == approx(4.5)
    assert bare.density is bare.flow is bare.equipped_share is bare.override_share is None


@pytest.mark.parametrize(
    ("slow", "fast", "rows", "developed"),
    [
        (4.9, 10, 3, True),
        (5.1, 10, 3, False),
        (1.9, 3, 3, True),
        (2.1, 3, 3, False),
        (1.0, 10, 1, False),  # less than a twentieth of the time
    ],
)
def test_in_a_developed_jam_speeds_halve_or_cars_stand(slow, fast, rows, developed):
    field = blocks(np.s_[:rows], speed=slow, free=float(fast), shape=(40, 4))
    assert congested_stretches(field)[0].developed == developed


@pytest.mark.parametrize(("columns", "developed"), [(13, True), (30, False)])
def test_the_rim_of_a_stretch_counts_only_where_it_is_most_of_it(columns, developed):
    field = blocks(np.s_[:, 10 : 10 + columns], speed=1.0, shape=(12, 50))
    field.speed[:, 13 : 7 + columns] = 6.0
    assert congested_stretches(field)[0].developed == developed


def waving(rng, mean):
    return field_of(sine(rng, -5.0, noise=0, mean=mean), TIMES[:60], ROAD[:16])


@pytest.mark.parametrize(("signal", "blamed"), [(-5, False), (5, True), (470, True), (480, False)])
def test_a_light_within_a_stretch_or_just_ahead_takes_the_blame(rng, signal, blamed):
    wave = measure_waves(replace(waving(rng, 10), signals=(signal,)))
    assert "traffic light" in wave.reason if blamed else wave.reason is None


def test_without_congestion_a_wave_counts_only_on_a_road_without_lights(rng):
    field = waving(rng, 25)
    assert measure_waves(field).phase_velocity == approx(-5, rel=0.01)
    assert "traffic light" in measure_waves(replace(field, signals=(9e3,))).reason
    assert "steady" in measure_waves(blocks(shape=(20, 6), signals=(50.0,))).reason


@pytest.mark.parametrize(
    ("standing", "speed", "cell", "stop_line"),
    [
        ({3: 5}, 0.9, 25, True),
        ({3: 5}, 1.1, 25, False),
        ({3: 3}, 0.9, 25, False),  # for less than a tenth of the time
        ({3: 5}, 0.9, 100, False),
        ({3: 10, 5: 1}, 0.9, 25, True),
        ({3: 10, 6: 1}, 0.9, 25, False),
        ({1: 10, 2: 10, 6: 9}, 0.9, 25, True),
        ({1: 10, 2: 10, 6: 7}, 0.9, 25, False),
        ({8: 10}, 0.9, 25, False),  # nothing is known of the road beyond
    ],
)
def test_cars_that_stand_longest_at_the_head_are_at_a_stop_line(standing, speed, cell, stop_line):
    speeds = np.full((40, 10), 5.0)
    for column, rows in standing.items():
        speeds[:rows, column] = speed
    wave = measure_waves(Field(TIMES[:40], cell * np.arange(10.0), speeds))
    assert ("fixed place" in wave.reason) == stop_line


def test_the_wave_is_that_of_the_largest_stretch_that_has_one(rng):
    field = blocks(np.s_[:80], shape=(180, 16))
    assert "steady" in measure_waves(field).reason
    field.speed[120:] = waving(rng, 10).speed
    assert measure_waves(field).phase_velocity == approx(-5, rel=0.01)


@pytest.mark.parametrize(
    ("block", "size"), [(np.s_[:, 20:30], "250 m and 400 s"), (np.s_[30:54], "1500 m and 120 s")]
)
def test_a_stretch_that_is_too_short_is_called_so(block, size):
    reason = measure_waves(blocks(block, shape=(80, 60))).reason
    assert f"too short to show a wave: of its {size}" in reason


def test_a_record_that_is_too_short_is_not_blamed_on_its_stretch():
    assert "16 instants" in measure_waves(blocks(np.s_[:], shape=(15, 6))).reason


def test_a_box_sum_is_a_convolution(rng):
    grid = rng.normal(size=(9, 7))
    assert box_sum(grid, (2, 1)) == approx(ndimage.convolve(grid, np.ones((5, 3)), mode="constant"))
