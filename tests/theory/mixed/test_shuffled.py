import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from linear_laws import GAP, HELLY, SPEED, fleet, gain, idm_gap, idm_slopes, linear_law
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.errors import InputError
from sumo_rhc.theory.equilibrium import driver_controller, fundamental_diagram
from sumo_rhc.theory.mixed import (
    critical_share,
    fleet_diagram,
    mixed_capacity,
    mixed_spectrum,
    mixed_wave,
    predict_mixed_ring,
)
from sumo_rhc.theory.waves import fastest_wave

IDM = IdmDriver()
ACC = Controller.load("acc-two-sided")
FIRM = ACC.with_parameters({"c1": 0.15})
STABLE = Controller.load("cacc-stable")
THIRDS = [True, False, False] * 20


@pytest.mark.parametrize(("c1", "share"), [(0.15, 0.418), (0.2, 0.382), (0.1, None)])
def test_the_critical_share_covers_all_frequencies(c1, share):
    assert critical_share(ACC.with_parameters({"c1": c1}), IDM, 10) == approx(share, abs=5e-4)


@pytest.mark.parametrize("name", ["acc", "cacc"])
def test_a_mix_of_one_kind_has_that_kinds_fastest_wave(name):
    law = Controller.load(name)
    for share, alone in ((1.0, law), (0.0, driver_controller(IDM))):
        mixed, uniform = mixed_wave(law, IDM, share, 15), fastest_wave(alone, 15)
        assert vars(mixed) == approx({key: vars(uniform)[key] for key in vars(mixed)}, rel=1e-3)


def test_the_wave_of_a_given_period_is_the_rings():
    ring = predict_mixed_ring(FIRM, IDM, THIRDS, 10)
    circumference = 20 * 16 + 40 * (idm_gap(10) + 5)
    wave = mixed_wave(FIRM, IDM, 1 / 3, 10, period=circumference / -ring.phase_velocity)
    expected = (ring.growth_rate, ring.phase_velocity, circumference)
    assert (wave.growth_rate, wave.phase_velocity, wave.wavelength) == approx(expected, rel=1e-4)


def test_no_lasting_wave_has_a_very_short_period():
    assert mixed_wave(ACC, IDM, 0.5, 15, period=60) is None


def test_a_cooperative_mix_is_a_ring_with_each_platoon_as_common_as_by_chance():
    # Every sequence of seven vehicles occurs once on this ring, a de Bruijn cycle.
    sequence = [0] * 7
    while len(sequence) < 134:
        seen = {tuple(sequence[at : at + 7]) for at in range(len(sequence) - 6)}
        sequence.append(int((*sequence[-6:], 1) not in seen))
    spectrum = mixed_spectrum(STABLE, IDM, [bool(bit) for bit in sequence[:128]], 10)
    leading = spectrum[0]
    wavelength = 64 * (16 + idm_gap(10) + 5) / leading.mode
    wave = mixed_wave(STABLE, IDM, 0.5, 10, period=wavelength / -leading.phase_velocity)
    assert wave.growth_rate == approx(leading.growth_rate, rel=0.02)
    assert wave.phase_velocity == approx(leading.phase_velocity, rel=0.02)


@pytest.mark.parametrize("share", [0.0, 0.4, 1.0])
def test_capacity_follows_from_the_mean_spacing(share):
    speed = np.linspace(0, 120 / 3.6 - 1e-9, 200_001)
    spacing = share * (1 + speed) + (1 - share) * idm_gap(speed) + 5
    assert mixed_capacity(STABLE, IDM, share) == approx((speed / spacing).max())


def test_a_share_above_one_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        mixed_capacity(ACC, IDM, 30)


FIRM_CAR, SOFT_CAR = HELLY | {"relative_speed": 0.9}, HELLY | {"relative_speed": 0.68}


def groups_of(*cars):
    """From each group's share and slopes."""
    return fleet(*((share, linear_law(**car)) for share, car in cars))


def test_the_critical_share_of_groups_is_where_the_mean_gain_first_exceeds_one():
    s = 1j * np.geomspace(1e-4, 3, 4000)
    firm, soft, human = (np.log(abs(gain(car, s))) for car in (FIRM_CAR, SOFT_CAR, idm_slopes(10)))
    amplified = human > 0
    expected = (human / (human - 0.7 * firm - 0.3 * soft))[amplified].max()
    groups = groups_of((0.7, FIRM_CAR), (0.3, SOFT_CAR))
    assert critical_share(groups, IDM, 10) == approx(expected, abs=1e-5)


def test_drivers_that_are_barely_unstable_need_less_than_one_car_in_a_hundred():
    def margin(acceleration):
        """The textbook's criterion for long waves, from the slopes at 1 m/s²."""
        u = idm_slopes(10)
        damping = -acceleration * u["speed"]
        return (
            damping**2 / 2
            + damping * np.sqrt(acceleration) * u["relative_speed"]
            - acceleration * u["gap"]
        )

    neutral = brentq(margin, 1, 2)
    assert 0 < critical_share(FIRM, IdmDriver(acceleration=0.998 * neutral), 10) < 0.01
    assert critical_share(FIRM, IdmDriver(acceleration=1.002 * neutral), 10) == 0


def test_there_is_no_critical_share_if_groups_amplify_or_one_of_them_does_not_settle():
    assert critical_share(groups_of((0.1, FIRM_CAR), (0.9, HELLY)), IDM, 10) is None
    restless = {"relative_speed": 0.0, "speed": 0.9, "gap": 0.11}  # its gain is below 1
    assert critical_share(groups_of((0.9, FIRM_CAR), (0.1, restless)), IDM, SPEED) is None


@pytest.mark.parametrize(("share", "period"), [(0.3, None), (0.3, 200.0), (0.8, 150.0)])
def test_a_wave_turns_by_the_mean_phase_of_the_vehicles_and_keeps_its_size(share, period):
    wave = mixed_wave(linear_law(), IDM, share, SPEED, length=7, period=period)
    spacing = share * GAP + (1 - share) * idm_gap(SPEED) + 7
    k = 2 * np.pi * spacing / wave.wavelength
    rate = wave.growth_rate + 1j * k * (wave.phase_velocity - SPEED) / spacing
    logs = np.log([gain(HELLY, rate), gain(idm_slopes(SPEED), rate)])
    assert logs @ [share, 1 - share] == approx(1j * k, abs=1e-7)
    if period:
        assert wave.wavelength / abs(wave.phase_velocity) == approx(period, rel=1e-4)


@pytest.mark.parametrize(("left", "lasts"), [(0.055, True), (0.045, False)])
def test_a_wave_lasts_while_a_twentieth_of_it_outlives_its_period(left, lasts):
    def wave(k):
        """Its period at a fixed place, and what is left of it by then."""
        shift = 1 - np.exp(-1j * k)
        rate = min(np.roots([1, 0.9 * shift + 0.143, 0.11 * shift]), key=np.imag)
        period = 2 * np.pi / abs(rate.imag + k * SPEED / 25)
        return period, np.exp(rate.real * period)

    period = wave(brentq(lambda k: wave(k)[1] - left, 0.01, 0.6))[0]
    assert bool(mixed_wave(linear_law(**FIRM_CAR), IDM, 1.0, SPEED, period=period)) == lasts


def test_of_several_waves_with_one_period_the_fastest_growing_is_given():
    k = np.linspace(0.01, 1, 20_000)
    shift = 1 - np.exp(-1j * k)
    half = (0.3 * shift + 0.143) / 2
    rate = np.sqrt(half**2 - 0.11 * shift) - half
    matches = np.flatnonzero(np.diff(abs(rate.imag + k * SPEED / 25) > 0.012))
    assert (len(matches), rate.real[matches].argmax()) == (3, 1)
    wave = mixed_wave(linear_law(relative_speed=0.3), IDM, 1.0, SPEED, period=2 * np.pi / 0.012)
    assert wave.wavelength == approx(2 * np.pi * 25 / k[matches[1]], rel=2e-4)


def test_where_no_wave_grows_the_longest_is_given_and_is_kinematic():
    wave = mixed_wave(linear_law(**FIRM_CAR), IdmDriver(free_speed=5.0), 1.0, SPEED)
    assert wave.phase_velocity == approx(-9.4 / 1.3, rel=1e-4)
    assert wave.growth_rate < 0
    assert wave.wavelength > 1e5


def test_a_law_that_no_car_has_needs_no_equilibrium():
    slow = ACC.with_parameters({"v0": 5.0})
    assert mixed_wave(slow, IDM, 0.0, 15) == mixed_wave(ACC, IDM, 0.0, 15)
    assert mixed_capacity(slow, IDM, 0.0) == mixed_capacity(ACC, IDM, 0.0)


@pytest.mark.parametrize("period", [0.0, math.inf])
def test_a_period_that_no_wave_has_is_refused(period):
    with pytest.raises(InputError, match="The period is"):
        mixed_wave(ACC, IDM, 0.5, 15, period=period)


def test_a_law_that_keeps_no_gap_has_no_capacity():
    with pytest.raises(InputError, match="no equilibrium at any speed"):
        mixed_capacity(Controller.load(lambda state: state.relative_speed), IDM, 0.5)


def test_groups_have_the_triangle_of_their_mean_gaps_up_to_the_lowest_set_speed():
    short = ACC.with_parameters({"td": 0.8, "s0": 1.5})
    long = ACC.with_parameters({"td": 1.8, "s0": 3.5, "v0": 25.0})
    diagram = fleet_diagram(fleet((0.7, short), (0.3, long)), length=7)
    td, jammed = 1.1, 2.1 + 7
    assert (diagram.jam_density, diagram.kinematic_speed) == approx((1 / jammed, -jammed / td))
    assert diagram.critical_density == approx(1 / (jammed + 25 * td))
    assert diagram.capacity == approx(25 / (jammed + 25 * td))
    assert diagram.flow == approx(
        np.minimum(25 * diagram.density, (1 - jammed * diagram.density) / td)
    )
    assert diagram.flow == approx(diagram.density * diagram.speed)
    assert diagram.gap[[0, -1]] == approx([1000, 2.1])
    assert (np.diff(diagram.density) > 0).all()
    assert np.diff(diagram.speed).min() > -0.5


def test_one_law_has_its_own_diagram():
    assert fleet_diagram(ACC, 7).gap == approx(fundamental_diagram(ACC, 7).gap)


def test_platoons_of_ten_raise_the_capacity_to_its_closed_form():
    law = linear_law(leader_connected=0.11 * 4).with_parameters({"v0": 25.0})
    spacing = 5 + 4.4 + 1.3 * 25 - 0.9 * 4
    assert mixed_capacity(replace(law, max_platoon_size=10), IDM, 1.0) == approx(25 / spacing)
