"""One vehicle's equation of motion, against the matrix of a whole step and against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from linear_laws import BEHIND, EARLIER, HELLY, SPEED, linear_law, stepped_rates
from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.control.memory import with_memory
from sumo_rhc.theory.coupling import Coupling
from sumo_rhc.theory.dynamics import IDEAL, Dynamics
from sumo_rhc.theory.gradients import Gradients

PHASE = np.exp(0.7j)  # from one vehicle to the next
LAWS = {
    "plain": {},
    "cooperative": BEHIND,
    "own acceleration": {"acceleration": -0.21},
    "leader's acceleration": {"leader_acceleration": 0.13},
    "filtered": {"tau": 0.8},
    "everything": BEHIND | EARLIER | {"tau": 0.8},
}
each_law = pytest.mark.parametrize("slopes", LAWS.values(), ids=LAWS)


def coupling_of(slopes, dynamics=IDEAL, **hardware):
    return Coupling.of_car(Car(None, linear_law(**slopes), **hardware), SPEED, dynamics, None)


def polynomial_rates(coupling, phase=PHASE):
    leader, own, follower = coupling.polynomials
    rates = coupling.rates(np.roots(own - leader / phase - follower * phase) + 0j)
    return rates[np.argsort(-rates.real)]


@each_law
@pytest.mark.parametrize(
    ("ballistic", "lag", "delay", "latency"),
    [(True, 0, 0, 0), (False, 0.4, 0.6, 0.3), (True, 0.4, 0.69, 0.6), (True, 0, 0.09, 0.3)],
)
def test_with_steps_the_waves_are_those_of_a_whole_step(slopes, ballistic, lag, delay, latency):
    own = {"lag": lag, "delay": delay}
    expected = stepped_rates([HELLY | slopes | own], np.eye(1) / PHASE, 0.3, ballistic, latency)[:2]
    coupling = coupling_of(slopes, Dynamics(0.3, ballistic, latency=latency), **own)
    assert polynomial_rates(coupling)[:2] == approx(expected, abs=1e-7)
    assert coupling.polynomials[1, 0] == 1
    leader, own, follower = coupling.terms(expected)
    assert own == approx(leader / PHASE + follower * PHASE, abs=1e-7)


@each_law
@pytest.mark.parametrize(("lag", "delay", "latency"), [(0, 0, 0), (0.4, 0.7, 0.3)])
def test_in_continuous_time_the_waves_solve_the_equation_of_motion(slopes, lag, delay, latency):
    coupling = coupling_of(slopes, Dynamics(lag=lag, delay=delay, latency=latency))
    u = dict.fromkeys([*BEHIND, *EARLIER, "tau"], 0.0) | HELLY | slopes
    for rate in polynomial_rates(coupling)[:2]:
        # Each quantity, where the vehicle's speed is 1.
        seen = np.array([(1 / PHASE - 1) / rate, 1 / PHASE - 1, 1]) * np.exp(-rate * delay)
        radio, command = np.exp(-rate * latency), rate * (1 + lag * rate)
        values = [*seen, *seen * PHASE * radio, rate, *np.array([rate, command]) * radio / PHASE]
        asked = sum(u[name] * x for name, x in zip(HELLY | BEHIND | EARLIER, values, strict=True))
        # With a memory or accelerations, an instant of 0.0001 s stands for continuous time.
        tolerance = 5e-4 if coupling.response else 1e-9
        assert asked == approx(command * (1 + u["tau"] * rate), rel=tolerance)
        leader, own, follower = coupling.terms(rate)
        assert own == approx(leader / PHASE + follower * PHASE, abs=1e-9)


def test_a_law_that_answers_a_step_late_still_hears_its_follower_by_radio():
    prompt = linear_law(**BEHIND)

    @with_memory(command=0.0)
    def late(state, memory):
        answer, memory.command = memory.command, prompt.law(state)
        return answer

    car = Car(None, replace(prompt, law=late))
    coupling = Coupling.of_car(car, SPEED, Dynamics(0.3, latency=0.6), None)
    expected = stepped_rates([HELLY | BEHIND | {"delay": 0.3}], np.eye(1) / PHASE, 0.3, True, 0.6)
    assert polynomial_rates(coupling)[:2] == approx(expected[:2], abs=1e-7)


def test_a_long_delay_on_a_stiff_law_leaves_every_growing_root_exact():
    coupling = coupling_of({"relative_speed": 2.7}, Dynamics(delay=1.9))
    rates = polynomial_rates(coupling, -1)
    growing = rates[rates.real > 0]
    assert len(growing) == 4  # the phase passes −π twice while the loop's gain exceeds 1
    residual = growing**2 * np.exp(1.9 * growing) + (5.4 + 0.143) * growing + 0.22
    assert residual == approx(0, abs=1e-9)


@pytest.mark.parametrize("name", HELLY | BEHIND)
def test_with_one_slope_alone_the_shortest_wave_reaches_the_bound_on_the_rate(name):
    coupling = Coupling(Gradients(**dict.fromkeys(HELLY, 0.0) | {name: -0.7}), IDEAL, 20.0)
    assert coupling.fastest_rate == approx(abs(polynomial_rates(coupling, -1)).max())


@pytest.mark.parametrize(
    ("name", "slope", "room"),
    [
        ("acceleration", 0.03, 1),
        ("leader_acceleration", -0.03, 1.03),
        ("leader_command", -0.03, 1.03),
    ],
)
def test_feeding_accelerations_back_widens_the_bound_on_the_rate(name, slope, room):
    coupling = coupling_of({"gap": 1e-5, "speed": -1e-5, "relative_speed": -3.0, name: slope})
    assert coupling.fastest_rate == approx(room * polynomial_rates(coupling, -1)[0].real, rel=5e-3)
