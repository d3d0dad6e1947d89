import numpy as np
import pytest
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.state import State
from sumo_rhc.errors import InputError
from sumo_rhc.theory.dispersion import transfer
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import driver_controller
from sumo_rhc.theory.mixed import (
    critical_share,
    mixed_capacity,
    mixed_kinematic_speed,
    mixed_spectrum,
    mixed_wave,
    platoon_gains,
    predict_mixed_ring,
)
from sumo_rhc.theory.ring import predict_ring
from sumo_rhc.theory.waves import fastest_wave

IDM = IdmDriver()
ACC = Controller.load("acc-two-sided")
FIRM = ACC.with_parameters({"c1": 0.15})
STABLE = Controller.load("cacc-stable")
THIRDS = [True, False, False] * 20


def idm_gap(speed):
    return (2 + 1.2 * speed) / np.sqrt(1 - (speed * 3.6 / 120) ** 4)


@pytest.mark.parametrize(("c1", "share"), [(0.15, 0.418), (0.2, 0.382), (0.1, None)])
def test_the_critical_share_covers_all_frequencies(c1, share):
    assert critical_share(ACC.with_parameters({"c1": c1}), IDM, 10) == approx(share, abs=5e-4)


def test_stable_drivers_need_no_help():
    assert critical_share(FIRM, IdmDriver(acceleration=2.5), 10) == 0


@pytest.mark.parametrize(
    ("equipped", "dynamics", "growth", "frequency"),
    [
        ([False] * 60, Dynamics(), 0.00755, 0.1505),
        (THIRDS, Dynamics(), 0.00105, 0.0918),
        # These two were measured in SUMO.
        ([False] * 60, Dynamics(0.1), 0.00804, 0.1509),
        (THIRDS, Dynamics(0.1), 0.00120, 0.0919),
    ],
)
def test_the_leading_eigenvalue(equipped, dynamics, growth, frequency):
    leading = mixed_spectrum(FIRM, IDM, equipped, 10, dynamics)[0]
    assert leading.growth_rate == approx(growth, abs=5e-6)
    assert leading.frequency == approx(frequency, abs=5e-5)


@pytest.mark.parametrize("mode", [1, 3])
@pytest.mark.parametrize("step", [None, 0.1])
def test_a_ring_of_one_kind_is_the_uniform_ring(mode, step):
    dynamics, cacc = Dynamics(step, lag=0.3, delay=0.2, latency=0.1), Controller.load("cacc")
    kinds = {True: (cacc, dynamics), False: (driver_controller(IDM), Dynamics(step))}
    for equipped, (law, own) in kinds.items():
        mixed = predict_mixed_ring(cacc, IDM, [equipped] * 14, 10, mode, dynamics)
        assert vars(mixed) == approx(vars(predict_ring(law, 10, 14, mode, own)))


def test_cooperative_pairs_match_the_jacobian_of_a_whole_step():
    equipped = np.array([1, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1], dtype=bool)
    paired, cars, dt = equipped & np.roll(equipped, -1), len(equipped), 0.2

    def step(values):
        s, v, actuator = values.reshape(3, cars)
        dv = np.roll(v, 1) - v
        behind = [np.where(paired, np.roll(x, -1), own) for x, own in ((s, s), (dv, 0), (v, v))]
        state = State(s, dv, v, np.full(cars, 120 / 3.6), paired, *behind)
        actuator = actuator + (1 - np.exp(-dt / 0.3)) * (STABLE(state) - actuator)
        a = np.where(equipped, actuator, IDM(state))
        return np.concatenate([s + dt * dv + dt**2 / 2 * (np.roll(a, 1) - a), v + dt * a, actuator])

    steady = np.concatenate([np.where(equipped, 11, idm_gap(10)), [10] * cars, [0] * cars])
    jacobian = [(step(steady + h) - step(steady - h)) / 2e-6 for h in 1e-6 * np.eye(3 * cars)]
    rates = np.log(np.linalg.eigvals(jacobian) + 0j) / dt
    expected = sorted((r for r in rates if r.imag >= 0 and abs(r) > 1e-6), key=lambda r: -r.real)
    spectrum = mixed_spectrum(STABLE, IDM, list(equipped), 10, Dynamics(dt, lag=0.3))
    found = [complex(wave.growth_rate, wave.frequency) for wave in spectrum]
    assert found[:10] == approx(expected[:10], abs=1e-5)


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


def test_a_pair_ahead_of_a_driver_has_the_gains_of_its_equations_of_motion():
    s, balance = 0.3j, 6 * 0.0025 / 0.25**2
    front = 0.072 + 0.8 * np.exp(1 / 11) * s
    own = s**2 + 0.072 * s + front
    first, second = np.linalg.solve(
        [[own + 2 * balance, -balance], [-front, own]], [front + balance, 0]
    )
    expected = [first, second / first, complex(transfer(driver_controller(IDM), 10, 0.3))]
    assert platoon_gains(STABLE, IDM, [True, True, False], 10, 0.3) == approx(expected)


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
def test_capacity_and_jam_speed_follow_from_the_mean_spacing(share):
    speed = np.linspace(0, 120 / 3.6 - 1e-9, 200_001)
    spacing = share * (1 + speed) + (1 - share) * idm_gap(speed) + 5
    best = (speed / spacing).argmax()
    capacity = speed[best] / spacing[best]
    assert mixed_capacity(STABLE, IDM, share) == approx(capacity)
    front = capacity / (1 / spacing[best] - 1 / spacing[0])
    assert mixed_kinematic_speed(STABLE, IDM, share) == approx(front, rel=1e-4)


def test_a_share_above_one_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        mixed_capacity(ACC, IDM, 30)
