"""Solved laws against IPOPT and the Riccati equation."""

import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import solve_continuous_are
from sympy import exp

import sumo_rhc
from control.costs.horizon.ipopt import ETA, optimiser
from sumo_rhc.control.controller import Controller

PAPERS = {"c1": 0.1, "c2": 0.001}
V0 = 120 / 3.6


def first(law, gap, speed, leader, **parameters):
    state = sumo_rhc.State.of(gap, np.subtract(leader, speed), speed, V0)
    return Controller.load(law, parameters)(state)


def riccati_slopes(c1, c2, gap):
    """By gap, relative speed and speed. The states are the gap and the speed."""
    safety, drift = c1 * np.exp(1 / gap), np.array([[0.0, -1], [0, 0]]) - ETA / 2 * np.eye(2)
    weights = np.array([[c2, -c2], [-c2, c2 + safety]])
    by_gap, by_speed = -2 * solve_continuous_are(drift, [[0], [1]], weights, [[0.5]])[1]
    return by_gap, -by_speed - by_gap, -by_gap  # equilibrium keeps a gap of s0 + td v


@pytest.mark.parametrize(
    ("law", "optima"),
    [
        ("acc-mpc", [-1.527, -1.695, 0.203, -0.131, 0.249, 0.710]),
        ("mpc", [-1.531, -1.695, 0.203, -0.086, 0.765, 1.954]),
    ],
)
def test_first_accelerations_at_the_papers_weights(law, optima):
    gaps, speeds = [15, 30, 30, 10, 16, 20], [18.889, 20, 15, 15, 13, 10]
    assert first(law, gaps, speeds, 15, **PAPERS) == approx(optima, rel=0.03, abs=0.02)


@pytest.mark.parametrize(
    ("law", "c1", "c2", "braking", "pulling"),
    [("acc-mpc", 0.1, 0.001, 4.5, 2.6), ("mpc", 0.5, 0.1, 2.5, 1.0)],
)
def test_random_states_give_ipopts_answer_also_at_the_bounds(law, c1, c2, braking, pulling):
    random = np.random.default_rng(0)
    gaps, leaders = random.uniform(8, 34, 20), random.uniform(0, 30, 20)
    speeds = (leaders + random.uniform(-5, 5, 20)).clip(0, V0)
    reference = optimiser(c1, c2, law == "mpc", braking, pulling)
    expected = list(map(reference, gaps, speeds, leaders))
    bounds = {"max_deceleration": braking, "max_acceleration": pulling}
    found = first(law, gaps, speeds, leaders, c1=c1, c2=c2, **bounds)
    assert found == approx(expected, rel=0.03, abs=0.02)
    assert law != "mpc" or (min(expected), max(expected)) == approx((-braking, pulling), abs=1e-4)


@pytest.mark.parametrize(("c1", "c2"), [(0.1, 0.001), (0.5, 0.1), (0.27, 0.013)])
def test_slopes_are_those_of_the_riccati_solution(c1, c2):
    found = sumo_rhc.analyse("mpc", 15, settings={"controller": {"c1": c1, "c2": c2}}).gradients
    slopes = found.gap, found.relative_speed, found.speed
    assert slopes == approx(riccati_slopes(c1, c2, 16), rel=0.02)


def test_a_users_solved_cost_has_the_riccati_wave_on_a_ring(tmp_path):
    @sumo_rhc.from_cost(solve=True)
    def own(state, acceleration, c1=0.17, c2=0.004):
        efficiency = c2 * (state.gap - 1 - state.speed) ** 2
        return c1 * exp(1 / state.gap) * state.relative_speed**2 + efficiency + acceleration**2 / 2

    run = sumo_rhc.run(
        "ring", controller=own, end=80, settings={"output.report": False}, out=tmp_path
    )
    by_gap, by_change, by_speed = riccati_slopes(0.17, 0.004, 16)
    k = 2 * np.pi / 24
    difference = 1 - np.exp(-1j * k)
    rate = max(np.roots([1, by_change * difference - by_speed, by_gap * difference]), key=np.real)
    assert run.waves.measured.phase_velocity == approx(15 + 21 * rate.imag / k, abs=1.5 / 3.6)
    assert run.waves.verdict == "agrees"
    assert run.safety.solves > 0 == run.safety.failed_solves


def test_mpc_is_string_stable_at_every_speed():
    assert all(sumo_rhc.analyse("mpc", speed).string_stable for speed in (1.4, 33))


def test_where_no_plan_avoids_the_leader_the_car_brakes_and_the_failure_is_known():
    law, hopeless = Controller.load("mpc"), sumo_rhc.State.of(3, -25, 25, V0)
    assert law(hopeless) == approx([-4.5])
    assert law.failures(hopeless).all()


def test_other_laws_never_import_numba(tmp_path):
    code = (
        "import sys, sumo_rhc; sumo_rhc.analyse('cacc-stable'); "
        "sumo_rhc.run('ring', end=1, settings={'output.report': False}); "
        "import sumo_rhc.cosim.loop; sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
