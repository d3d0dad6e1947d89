"""The forced wave of a given fleet, against waves that are worked out by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from queues import CAR, TRUCK, fleet, forced_wave, idm, member, response, two_sided
from sumo_rhc.experiments.comparison.fleet import MeanResponse
from sumo_rhc.experiments.probe.prediction import predict, predict_from
from sumo_rhc.scenario.settings import ProbeSettings

SPEED = 3.0
PROBE = ProbeSettings(speed=3.2, amplitude=0.1, period=45, stretch_length=100)
MEMBERS = member(0.5, equipped=True), member(0.3), member(0.2, TRUCK)


def mix(td=1.0):
    responses = (
        response(two_sided(SPEED, td)),
        response(idm(SPEED)),
        response(idm(SPEED, TRUCK), 12),
    )
    return list(zip((0.5, 0.3, 0.2), responses, strict=True))


def wave_of(each):
    return each.phase_velocity, each.spatial_growth


@pytest.fixture(scope="module")
def closed_form():
    return predict(fleet(*MEMBERS), SPEED, PROBE)


def test_smooth_drivers_have_a_closed_form_with_no_interval(closed_form):
    assert wave_of(closed_form.prediction) == approx(forced_wave(mix(), SPEED, 45), rel=1e-4)
    assert (closed_form.method, closed_form.identified) == ("linear theory", False)
    assert closed_form.prediction.phase_velocity_uncertainty is None


def test_it_knows_how_far_a_time_gap_30_percent_too_long_would_move_the_wave(closed_form):
    moved = np.subtract(forced_wave(mix(1.3), SPEED, 45), forced_wave(mix(), SPEED, 45))
    assert wave_of(closed_form.time_gap_effect) == approx(abs(moved), rel=1e-3)


@pytest.mark.parametrize("which", range(3))
def test_each_vehicle_passes_on_the_crests_as_often_as_it_drives_into_them(closed_form, which):
    # Nominally, the fleet stands 8 m apart and keeps 1.16 s. A crest runs at their ratio.
    wavelength = 45 * 8.0 / 1.16
    omega = 2 * np.pi * (1 / 45 + SPEED / wavelength)
    spacing, log_gain = mix()[which][1]
    delay = -log_gain(1j * omega).imag / omega
    way = spacing - SPEED * delay
    found = closed_form.among(fleet(MEMBERS[which]))
    assert found == approx((delay / way, log_gain(1j * omega).real / way), rel=1e-4)


def copying(delay, growth):
    """Cars 11 m apart that repeat their leader's speed `delay` s later, larger by exp(`growth`)."""
    return MeanResponse(1.0, 11.0, lambda s: growth - delay * s)


def test_the_scatter_between_identified_lanes_is_the_interval():
    delays, growths = np.array([1.1, 1.3, 1.2, 1.6]), np.array([0.01, -0.02, 0.03, 0.02])
    krauss = fleet(member(1.0, TRUCK, model="Krauss"))
    found = predict_from(krauss, list(map(copying, delays, growths)), SPEED, 45, 30)
    wave, ways = found.prediction, 11 - SPEED * delays
    assert wave_of(wave) == approx((-7.1 / 1.3, 0.01 / 7.1))
    intervals = stats.t.ppf(0.975, 3) * stats.sem([ways / delays, growths / ways], axis=1)
    assert (wave.phase_velocity_uncertainty, wave.spatial_growth_uncertainty) == approx(intervals)
    assert (found.method, found.identified) == ("identified response", True)
    assert "Krauss model has no closed form" in found.explanation
    assert found.among(krauss) == approx((1.5 / 14.5, 0.01 / 14.5))  # by its nominal gap
    assert wave_of(found.time_gap_effect) == (0, 0)


def test_the_identified_mix_stands_in_for_the_drivers_beside_a_wrong_law():
    lane = MeanResponse(1.0, 11.0, lambda s: -1.2 * s + 0.9 * s * s)
    mixed = fleet(member(0.7, equipped=True), member(0.3, model="Krauss"))
    found = predict_from(mixed, [lane, lane], SPEED, 45, 30)
    right, wrong = (
        forced_wave([(0.7, response(two_sided(SPEED, td))), (0.3, (11, lane.log_gain))], SPEED, 45)
        for td in (1.0, 1.3)
    )
    assert wave_of(found.time_gap_effect) == approx(abs(np.subtract(wrong, right)), rel=1e-3)
    omega = 2 * np.pi / 30
    assert found.among(fleet(mixed.members[1])) == approx((1.2 / 7, -0.9 * omega**2 / 7))


def test_identifying_smooth_drivers_in_sumo_finds_their_closed_form():
    def in_sumo(each):
        kind, names = each.kind, ("length", "accel", "decel", "tau", "minGap")
        values = kind.length, kind.acceleration, kind.deceleration, kind.time_gap, kind.min_gap
        return member(each.share, kind, each.equipped, **dict(zip(names, values, strict=True)))

    # The option gives no vehicle the device, but rules out the closed form.
    steps, options = {"simulation.step_length": 0.25}, {"device.driverstate.probability": "0"}
    found = predict(fleet(*map(in_sumo, MEMBERS), options=options, settings=steps), SPEED, PROBE)
    slopes = (0.5, two_sided(SPEED), CAR), (0.3, idm(SPEED), CAR), (0.2, idm(SPEED, TRUCK), TRUCK)
    exact = [(share, response(each, kind.length, 0.25)) for share, each, kind in slopes]
    velocity, growth = forced_wave(exact, SPEED, 45)
    assert found.method == "identified response"
    assert found.prediction.phase_velocity == approx(velocity, abs=0.5 / 3.6)
    assert found.prediction.spatial_growth == approx(growth, abs=2e-4)
    assert 0 < found.prediction.phase_velocity_uncertainty < 2 / 3.6
