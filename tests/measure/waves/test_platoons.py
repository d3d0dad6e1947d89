import numpy as np
import pytest
from pytest import approx
from scipy import stats

from sumo_rhc.measure.waves.platoons import bridged, is_pulse, measure_amplification


def test_a_sine_gives_its_gain_for_the_cars_that_it_has_reached():
    times, cars = np.arange(0, 300, 0.5)[:, None], np.arange(40)
    elapsed = np.maximum(times - 10 * cars, 0)
    speeds = 15 + 0.2 * 1.05**cars * np.sin(2 * np.pi * elapsed / 25) * -np.expm1(-elapsed / 3)
    found = measure_amplification(times[:, 0], speeds, period=25)
    assert found.gain == approx(1.05, rel=1e-3)
    assert found.amplitudes[:10] == approx(0.2 * 1.05 ** cars[:10])
    assert set(found.amplitudes[25:]) == {None}


def test_a_pulse_gives_its_gain_by_peak_and_by_rms():
    times, cars = np.arange(0, 200, 0.25)[:, None], np.arange(8)
    speeds = 15 - 0.9**cars * np.exp(-(((times - 40 - 5 * cars) / (4 * 1.1**cars)) ** 2))
    found = measure_amplification(times[:, 0], speeds)
    assert found.peak_gain == approx(0.9)
    assert found.gain == approx(0.9 * np.sqrt(1.1))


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
    assert found.peak_gain == approx(0.9)
    assert found.gains[4:] == approx([0.9 * np.sqrt(2), 0.9, 0.9, 0.9])  # half a pulse first


def test_the_spread_between_cars_is_a_range_and_no_uncertainty():
    times = np.arange(0, 100, 0.5)
    speeds = 15 + np.outer(np.sin(2 * np.pi * times / 10), np.exp([0.0, 0.01, 0.0]))
    found = measure_amplification(times, speeds, period=10)
    assert found.gain == approx(1)
    assert found.gain_range == approx(np.exp([-0.01, 0.01]))
    assert found.gain_uncertainty is None


def test_holes_are_bridged_by_straight_lines():
    values = np.array([np.nan, 3, np.nan, 9])
    assert bridged(np.array([0.0, 1, 2, 4]), values).tolist() == [3, 3, 5, 9]


def swinging(times, amplitudes, period=10.0):
    return 15 + amplitudes * np.sin(2 * np.pi * times / period)[:, None]


@pytest.mark.parametrize(
    ("change", "until", "settled"),
    [(0.5, 79, True), (0.5, 85, False), (0.009, 100, True), (0.011, 100, False)],
)
def test_a_sine_must_hold_to_a_hundredth_between_the_last_two_sixths(change, until, settled):
    times = np.arange(0, 120.1, 0.5)
    amplitudes = np.tile([0.4, 0.3, 0.6], (len(times), 1))
    amplitudes[times < until, 2] *= 1 + change
    found = measure_amplification(times, swinging(times, amplitudes), period=10)
    assert found.method == "sine"
    assert found.amplitudes == approx((0.4, 0.3, 0.6 if settled else None))
    assert found.rms[:2] == approx(np.array([0.4, 0.3]) / np.sqrt(2))
    assert found.gains == approx((None, 0.75, 2 if settled else None))


@pytest.mark.parametrize(
    ("times", "cars", "period", "reason"),
    [
        (np.arange(8.0), 2, 3.4, None),
        (np.arange(7.0), 2, 2.9, "eight instants"),
        (np.arange(8.0), 1, 3.4, "two cars, both"),
        (np.arange(8.0), 2, 3.6, "shorter than two periods"),
        (np.r_[0, 2:200] * 1.5, 2, 7.6, None),
        (np.r_[0, 2:200] * 1.5, 2, 7.4, "too short for the recording interval"),
    ],
)
def test_a_sine_needs_two_cars_two_periods_and_enough_instants(times, cars, period, reason):
    found = measure_amplification(times, swinging(times, np.ones(cars), period), period)
    assert reason in found.reason if reason else found.gain == approx(1)


def test_a_sine_is_not_fitted_over_holes():
    times = np.arange(100.0)
    speeds = swinging(times, np.ones(2))
    speeds[3, 1] = np.nan
    assert "both recorded" in measure_amplification(times, speeds, 10.0).reason


def test_what_rounding_could_make_has_no_gain():
    times = np.arange(100.0)
    speeds = swinging(times, np.array([1e-6, 2e-8, 5e-9]))
    for options in ({"period": 10.0}, {"recorded": True}):
        found = measure_amplification(times, speeds, **options)
        assert found.gains == (None, approx(0.02, rel=1e-4), None)


def pulses(*late_shares):
    """100 instants. Each car dips by 3 m/s once, and has this share of its energy at the end."""
    shares = np.array(late_shares)
    speeds = np.full((100, len(shares)), 15.0)
    speeds[89] -= 3
    speeds[90] -= 3 * np.sqrt(shares / (1 - shares))
    return speeds


def test_a_pulses_rms_is_taken_over_the_whole_record():
    found = measure_amplification(0.5 * np.arange(100), pulses(0, 0))
    assert found.method == "pulse"
    assert (*found.amplitudes, *found.rms) == approx((3, 3, 3 / 99**0.5, 3 / 99**0.5))


@pytest.mark.parametrize("shares", [(0, 0.0049, 0.0051), (0.03, 0.059, 0.061)])
def test_a_pulse_has_passed_a_car_with_little_more_left_than_the_first_has(shares):
    found = measure_amplification(np.arange(100), pulses(*shares))
    assert found.amplitudes == approx((3, 3, None))


def test_a_pulse_starts_from_steady_motion_and_ends():
    assert is_pulse(pulses(0.0049, 0.5))
    assert not is_pulse(pulses(0.0051, 0))
    assert not is_pulse(pulses(0, 0) - 15)
    assert not is_pulse(pulses(0, 0) + np.array([0, 1e-6]))
    assert not is_pulse(pulses(0, 0) * np.r_[[1] * 99, np.nan][:, None])


@pytest.mark.parametrize(("energy", "expected"), [(0.0009, True), (0.0011, False)])
def test_a_car_with_a_thousandth_of_the_energy_counts_as_disturbed(energy, expected):
    speeds = pulses(0, 0)
    speeds[:, 0] = 15
    speeds[95, 0] -= 3 * np.sqrt(energy)
    assert is_pulse(speeds) == expected


@pytest.mark.parametrize(("kicked", "method"), [(2, "pulse"), (3, "standard deviation")])
def test_a_start_is_steady_if_most_cars_share_their_speed(kicked, method):
    speeds = pulses(*[0] * 5)
    speeds[0, :kicked] += [1e-6, -1e-6, 1e-6][:kicked]
    assert measure_amplification(np.arange(100), speeds).method == method


RECORD = np.random.default_rng(0).normal([20, 21, 19], [0.5, 0.7, 0.6], (200, 3))
SECONDS = np.arange(200.0)


def test_a_records_gain_is_that_of_the_standard_deviations_with_a_jackknife():
    def gain(speeds):
        return np.sqrt(speeds[:, 2].std() / speeds[:, 0].std())

    found = measure_amplification(SECONDS, RECORD)
    assert found.rms == approx(RECORD.std(axis=0))
    assert found.amplitudes == approx(abs(RECORD - RECORD.mean(axis=0)).max(axis=0))
    assert found.gain == approx(gain(RECORD))
    tenths = np.split(np.arange(200), 10)
    shares = [
        10 * np.log(gain(RECORD)) - 9 * np.log(gain(np.delete(RECORD, tenth, 0)))
        for tenth in tenths
    ]
    relative = stats.t.ppf(0.975, 9) * stats.sem(shares)
    assert found.gain_uncertainty == approx(relative * found.gain)


@pytest.mark.parametrize(("instants", "shared"), [(200, 20), (50, 8)])
def test_neighbours_are_compared_where_both_are_recorded_if_that_is_enough(instants, shared):
    speeds = RECORD[:instants].copy()
    speeds[shared:, 2] = np.nan
    ahead, behind = RECORD[:shared, 1:].std(axis=0)
    assert measure_amplification(SECONDS[:instants], speeds).gains[2] == approx(behind / ahead)
    speeds[shared - 1, 2] = np.nan
    assert measure_amplification(SECONDS[:instants], speeds).gains[2] is None


def test_a_gain_that_rests_on_one_tenth_of_the_record_has_no_interval():
    speeds = RECORD[:, :2].copy()
    speeds[20:, 1] = 20.0
    found = measure_amplification(SECONDS, speeds)
    assert found.gain == approx(speeds[:, 1].std() / speeds[:, 0].std())
    assert found.gain_uncertainty is None


@pytest.mark.parametrize(("instants", "limit"), [(200, 0.1), (30, 0.3)])
@pytest.mark.parametrize(("factor", "answered"), [(0.98, True), (1.02, False)])
def test_what_the_car_ahead_did_in_the_last_seconds_gives_no_gain(
    instants, limit, factor, answered
):
    speeds, share = RECORD[:instants, :2].copy(), factor * limit
    speeds[:, 0] = 20.0
    speeds[-5:-3, 0] += np.sqrt(1 - share) * np.array([3, -3])
    speeds[-3:-1, 0] += np.sqrt(share) * np.array([3, -3])
    assert (measure_amplification(SECONDS[:instants], speeds).gain is not None) == answered
