from math import exp

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.errors import InputError
from sumo_rhc.theory.dispersion import Dispersion, local_rates, transfer
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.waves import disturbance, exact_signal_velocities, fastest_wave

ACC, CACC = Controller.load("acc"), Controller.load("cacc")
U_S, U_DV, U_V = 0.072, 0.8 * exp(1 / 16), -0.072  # the paper's gradients at 54 km/h

# Law, speed, k0, growth; then in km/h: phase, group, the Gaussian pair and the exact pair.
REFERENCE = [
    (ACC, 48, 0.07821, 0.002528, [-16.72, -12.33, -19.29, -5.37], [-19.13, -5.35], "upstream"),
    (ACC, 54, 0.08044, 0.002757, [-15.95, -11.00, -18.87, -3.13], [-18.68, -3.12], "upstream"),
    (ACC, 72, 0.08486, 0.003238, [-13.71, -7.16, -17.63, 3.31], [-17.36, 3.32], "absolute"),
    (CACC, 54, 0.17020, 0.024537, [28.15, 39.73, 19.07, 60.39], [18.15, 57.74], "downstream"),
]


@pytest.mark.parametrize(("law", "kmh", "k0", "growth", "velocities", "exact", "kind"), REFERENCE)
def test_the_fastest_wave(law, kmh, k0, growth, velocities, exact, kind):
    wave = fastest_wave(law, kmh / 3.6)
    assert wave.instability == kind
    assert wave.wavenumber == approx(k0, abs=5e-6)
    assert wave.growth_rate == approx(growth, abs=5e-7)
    found = [wave.phase_velocity, wave.group_velocity, *wave.signal_velocities]
    assert np.array(found) * 3.6 == approx(velocities, abs=0.005)
    assert np.array(exact_signal_velocities(law, kmh / 3.6)) * 3.6 == approx(exact, abs=0.01)


def test_a_kick_neither_grows_nor_decays_at_the_exact_signal_velocities():
    # Short waves, since the envelope from k > 0 alone has a false tail ahead of long ones.
    law, dynamics, time = ACC.with_parameters({"c1": 0.15}), Dynamics(0.1, True, 0.3, 0.2), 300
    k = np.linspace(0, np.pi, 4001)[1:]
    rate = Dispersion.of(law, 15, dynamics).rate(k)
    kick = k**3 * (rate.real > -0.05)  # nothing at k = 0, where the integral is cut off

    def growth_along(velocity):
        """From the Fourier integral itself, which spreads as the square root of time."""
        along = rate + 1j * k * (15 - velocity) / 21
        early, late = (abs(kick @ np.exp(along * t)) * t**0.5 for t in (time / 2, time))
        return np.log(late / early) / (time / 2)

    peak = fastest_wave(law, 15, dynamics).growth_rate
    for velocity in exact_signal_velocities(law, 15, dynamics):
        assert abs(growth_along(velocity)) < 0.02 * peak


@given(st.floats(1, 33), st.floats(0.02, 0.3), st.floats(0.1, 0.6), st.floats(0.6, 2))
def test_acc_is_stable_where_the_papers_criterion_says(speed, c1, eta, td):
    left = 2 * c1 * td / eta * exp(1 / (1 + td * speed)) + 0.001 * (2 / eta**2 + td / eta)
    assume(abs(left - 1) > 1e-4)
    string = Dispersion.of(ACC.with_parameters({"c1": c1, "eta": eta, "td": td}), speed)
    assert string.stable == (left > 1)
    assert string.coupling.gradients.string_margin == approx((left - 1) / td**2, abs=1e-8)


@given(st.floats(0.001, 0.2), st.floats(0.6, 2))
def test_the_cacc_margin_is_the_papers_criterion(c2, td):
    string = Dispersion.of(CACC.with_parameters({"c2": c2, "td": td}), 15)
    expected = (c2 / 0.25**2 * (1 + 0.25 * td) - 1) / td**2
    assert string.coupling.gradients.string_margin == approx(expected, abs=1e-8)


@given(st.floats(0.01, 3.1), st.floats(0, 1), st.floats(0, 2), st.floats(0, 1))
def test_with_hardware_the_rate_is_the_leading_root_of_the_exact_equation(k, lag, delay, latency):
    lag, delay, latency = (round(value, 2) for value in (lag, delay, latency))

    def residual(gamma):
        ahead = (U_S + U_DV * gamma) * (1 - np.exp(-1j * k)) - U_V * gamma
        behind = (-0.032 - U_DV * gamma) * (np.exp(1j * k) - 1) - 0.032 * gamma * np.exp(1j * k)
        inertia = gamma**2 * (1 + lag * gamma)
        return inertia + np.exp(-gamma * delay) * (ahead + np.exp(-gamma * latency) * behind)

    rate = Dispersion.of(CACC, 15, Dynamics(lag=lag, delay=delay, latency=latency)).rate(k)
    assert abs(residual(rate)) < 1e-10
    # By the argument principle, no root lies in the half disc to the right of it.
    edge = 8j * np.linspace(1, -1, 40001)
    arc = 8 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 2001))
    phase = np.unwrap(np.angle(residual(rate.real + 0.002 + np.concatenate([edge, arc]))))
    assert round((phase[-1] - phase[0]) / (2 * np.pi)) == 0


def test_local_rates_are_the_oscillators():
    assert local_rates(ACC, 15) == approx(sorted(np.roots([1, U_DV - U_V, U_S]), reverse=True))


def test_the_gain_is_the_textbook_transfer_function():
    s = 1j * np.array([0.0, 0.05, 0.3, 2.0])
    inertia = s**2 * (1 + 0.3 * s) * np.exp(0.2 * s)
    expected = (U_DV * s + U_S) / (inertia + (U_DV - U_V) * s + U_S)
    assert transfer(ACC, 15, s.imag, Dynamics(lag=0.3, delay=0.2)) == approx(expected)


def test_the_cooperative_gain_is_that_of_a_long_platoon():
    s, cars, balance = 0.4j, 60, 6 * 0.0025 / 0.25**2
    front = U_S + balance + U_DV * s
    own = s**2 - U_V * s + front + balance
    platoon = own * np.eye(cars) - front * np.eye(cars, k=-1) - balance * np.eye(cars, k=1)
    speeds = np.linalg.solve(platoon, front * np.eye(cars)[0])
    assert transfer(Controller.load("cacc-stable"), 15, 0.4) == approx(speeds[5] / speeds[4])


def test_the_gaussian_packet_approaches_the_fourier_integral():
    time, k = 6000.0, np.linspace(0, 0.5, 2001)[1:]
    x = np.linspace(-15, -7, 200) / 3.6 * time
    rate = Dispersion.of(ACC, 15).rate(k)
    exact = np.exp(rate * time + 1j * np.outer(15 * time - x, k) / 21).sum(axis=1).real
    exact *= (k[1] - k[0]) / (2 * np.pi)
    assert disturbance(ACC, 15, x, time) == approx(exact, abs=0.05 * exact.max())


def test_a_stable_string_has_no_wave():
    stable = ACC.with_parameters({"c1": 0.15})
    assert fastest_wave(stable, 15).growth_rate is None
    assert exact_signal_velocities(stable, 15) is None
    with pytest.raises(InputError, match="string stable"):
        disturbance(stable, 15, 0.0, 10.0)


def test_an_instability_of_all_vehicles_together_does_not_travel():
    law = Controller.load(lambda s: 2 * s.relative_speed + 0.01 * (s.gap - 30) + 0.5 * s.speed)
    wave = fastest_wave(law, 0.2)
    assert (wave.instability, wave.wavenumber, wave.phase_velocity) == ("absolute", 0, None)
    assert wave.growth_rate == approx(0.5)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lag": -1.0}, r"hardware\.lag"),
        ({"delay": float("nan")}, r"hardware\.delay"),
        ({"step": 0.1, "latency": 0.25}, "whole number of steps"),
        ({"step": 0.0}, "step length"),
    ],
)
def test_impossible_dynamics_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        Dynamics(**values)
