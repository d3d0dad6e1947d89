"""Waves in SUMO's rings and platoons, against values that do not come from our theory."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import sumo_rhc
from spread import spread
from sumo_rhc.control.controller import Controller
from sumo_rhc.measure import trajectories as stored
from sumo_rhc.measure.waves.ring import measure_ring
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.ring import predict_kinked_ring


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    def simulate(scenario, controller, end, **more):
        given = {key.replace("__", "."): value for key, value in more.items()}
        given.setdefault("output.report", False)
        out = tmp_path_factory.mktemp(scenario)
        return sumo_rhc.run(scenario, controller=controller, end=end, settings=given, out=out)

    return simulate


def finite_step_wave(cooperative, cars, speed, c1, td, step, ballistic):
    """From the paper's gradients: the growth rate, and the speed in m/s."""
    gap, k = 1 + td * speed, 2 * np.pi / cars
    behind, difference = np.exp(1j * k) * cooperative, 1 - np.exp(-1j * k)
    gain = 0.008 * (1 + 8 / td)
    by_speed = -gain + behind * 0.032 / td
    p = 8 * c1 * np.exp(1 / gap) * (1 - behind) * difference - by_speed
    q = -by_speed / td * difference
    roots = np.roots([1, step * p + (0.5 if ballistic else 1) * step**2 * q, step**2 * q])
    rate = max(np.log(1 + roots) / step, key=np.real)
    return rate.real, speed + (gap + 5) * rate.imag / k


@pytest.mark.parametrize(
    "case",
    spread(
        6,
        cooperative=[False, True],
        ballistic=[False, True],
        step=[0.1, 0.25],
        cars=list(range(3, 91)),
        speed=(3, 30),
        td=(2, 0.6),
        c1=(0.15, 0.06),
    ),
)
def test_two_sided_laws_follow_the_finite_step_theory(run, case):
    cooperative, ballistic, step, cars, speed, td, c1 = case.values()
    waves = run(
        "ring",
        "cacc-two-sided" if cooperative else "acc-two-sided",
        80,
        ring__vehicles=cars,
        ring__speed=speed,
        controller__c1=c1,
        controller__td=td,
        simulation__step_length=step,
        simulation__ballistic=ballistic,
    ).waves
    growth, velocity = finite_step_wave(cooperative, cars, speed, c1, td, step, ballistic)
    for wave in (waves.measured, waves.predicted):
        assert wave.growth_rate == approx(growth, rel=0.02, abs=2e-5)
        assert wave.phase_velocity == approx(velocity, abs=0.1 / 3.6)
    assert waves.verdict == "agrees"


def test_the_printed_acc_sends_its_wave_the_other_way_and_says_why(run):
    waves = run("ring", "acc", 300).waves
    assert waves.measured.phase_velocity * 3.6 == approx(31.9, abs=0.1)
    assert waves.linear_continuous.phase_velocity * 3.6 == approx(-10.9, abs=0.05)
    assert (waves.verdict, waves.method) == ("agrees", "piecewise-linear model")
    assert waves.linear_theory_applies is False
    assert "kink" in waves.explanation


def test_a_second_pulse_does_not_read_as_a_slower_wave(run):
    result = run("ring", "acc", 600, ring__vehicles=78, simulation__step_length=0.25)
    rows = stored.scan_trajectories(Path(result.folder, "trajectories.parquet"))
    times, speeds = stored.string_matrices(rows, 78, "speed")
    alone, with_twin = measure_ring(times[:300], speeds[:300], 78 * 21, 1), result.waves
    assert with_twin.measured.phase_velocity == approx(alone.phase_velocity, abs=0.1)
    assert with_twin.checks[0].agrees
    assert "still changing shape" in with_twin.explanation  # so it has no one growth rate


def test_a_record_that_is_cut_is_compared_with_as_long_a_prediction(run, monkeypatch):
    monkeypatch.setattr(stored, "_MOST_STRING_ROWS", 24 * 60)
    waves = run("ring", "acc", 200, simulation__step_length=0.5).waves
    expected = predict_kinked_ring(Controller.load("acc"), 15, 24, 1, Dynamics(0.5), duration=60)
    assert waves.predicted.growth_rate == approx(expected.growth_rate)


def test_a_mixed_ring_has_the_eigenvalue_of_its_own_cars(run):
    mix = {"ring__vehicles": 60, "ring__speed": 10, "ring__mode": 2, "ring__placement": "even"}
    result = run("ring", "acc-two-sided", 100, fleet__penetration=1 / 3, controller__c1=0.15, **mix)
    assert result.vehicles.equipped == 20
    assert result.waves.measured.growth_rate == approx(0.00120, abs=2e-4)
    assert result.waves.verdict == "agrees"
    (growth,) = (check for check in result.waves.checks if check.quantity == "growth_rate")
    assert growth.tolerance < 0.00013  # or a fading wave could agree with a growing one


def test_an_envelope_that_drives_makes_the_verdict_differ(run):
    result = run("ring", "acc-two-sided", 60, controller__td=0.4, simulation__step_length=0.5)
    assert result.waves.verdict != "agrees"
    assert "envelope" in result.waves.explanation


def test_noise_has_no_prediction(run):
    waves = run("ring", "acc-two-sided", 20, hardware__gap_noise=0.1).waves
    assert waves.verdict == "no theory"
    assert waves.predicted.growth_rate is None


def test_a_sine_is_amplified_by_the_transfer_function(run):
    more = {"platoon__vehicles": 6, "platoon__period": 20, "output__report": True}
    waves = run("platoon", "acc-two-sided", 200, simulation__step_length=0.05, **more).waves
    s, by_relative_speed = 2j * np.pi / 20, 0.8 * np.exp(1 / 16)
    gain = abs((by_relative_speed * s + 0.072) / (s**2 + (by_relative_speed + 0.072) * s + 0.072))
    assert waves.amplification.gain == approx(gain, abs=0.005)  # the step adds about 0.003
    assert waves.verdict == "agrees"


def test_a_kick_to_cooperating_cars_is_swept_downstream(run):
    kick = {"leader": "kick", "vehicles": 200, "kicked": 65, "amplitude": 0.001}
    more = {f"platoon__{key}": value for key, value in kick.items()}
    result = run("platoon", "cacc-two-sided", 80, simulation__step_length=0.25, **more)
    spreading = result.waves.spreading
    assert spreading.instability == "downstream"
    assert spreading.group_velocity * 3.6 == approx(39.73, abs=0.5)
    assert np.multiply(spreading.signal_velocities, 3.6) == approx([18.15, 57.74], abs=1.5)
    assert result.waves.verdict == "agrees"
    assert sumo_rhc.waves(result.folder).spreading == spreading


def test_a_kick_that_cannot_be_followed_has_the_same_reason_when_measured_again(run):
    result = run("platoon", "acc", 20, platoon__leader="kick", platoon__vehicles=12)
    assert sumo_rhc.waves(result.folder).measured == result.waves.measured


def test_a_kick_that_is_only_partly_measured_is_inconclusive(run):
    more = {"platoon__leader": "kick", "platoon__vehicles": 66, "platoon__amplitude": 0.001}
    result = run("platoon", "acc-two-sided", 80, simulation__step_length=0.25, **more)
    assert result.waves.verdict == "inconclusive"


def test_a_hard_brake_is_survived_and_not_called_linear(run):
    result = run("platoon", "acc", 60, platoon__leader="brake", platoon__vehicles=8)
    assert result.safety.collisions == 0
    assert result.waves.verdict == "no theory"
