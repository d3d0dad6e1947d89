import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from pytest import approx
from sympy import Abs, Heaviside, Max, Min, Piecewise, Symbol, cosh, exp, log

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.from_cost import from_cost
from sumo_rhc.control.laws.optimal import mpc
from sumo_rhc.control.state import State
from sumo_rhc.errors import InputError
from sumo_rhc.theory.equilibrium import equilibrium_gap

ROOT = Path(__file__).parents[3]


def random_states(count=2000):
    rng = np.random.default_rng(0)
    own, follower = (rng.uniform([0.5, -10, 0], [60, 10, 35], (count, 3)).T for _ in range(2))
    return State(*own, rng.uniform(10, 35, count), rng.random(count) < 0.5, *follower)


def following(s, dv, v, c1, c2, td, s0):
    return c1 * exp(s0 / s) * dv**2 * Heaviside(-dv, 1) + c2 * ((s - s0) / td - v) ** 2


def acc(x, u, c1=0.1, c2=0.001, eta=0.25, td=1.0, s0=1.0):
    own = following(x.gap, x.relative_speed, x.speed, c1, c2, td, s0)
    cruising = c2 * (1 + 2 / (eta * td)) * (x.free_speed - x.speed) ** 2
    return own + 0.5 * u**2, cruising + 0.5 * u**2


def cacc(x, u, c1=0.1, c2=0.001, eta=0.25, td=1.0, s0=1.0):
    own, cruising = acc(x, u, c1, c2, eta, td, s0)
    behind = following(x.follower_gap, x.follower_relative_speed, x.follower_speed, c1, c2, td, s0)
    return own + x.cooperating * behind, cruising


def spacing(x):
    return (x.gap - 2 - x.speed) ** 2 / 1000


def spacing_law(state):
    return 0.072 * (state.gap - 2 - state.speed)  # (2/η² + 1/η) 2/1000


@pytest.fixture(scope="module")
def derived():
    return {cost.__name__: from_cost(cost) for cost in (acc, cacc)}


@pytest.mark.parametrize("name", ["acc", "cacc"])
@pytest.mark.parametrize("changes", [{}, {"c1": 0.2, "c2": 0.003, "eta": 0.4, "td": 1.4, "s0": 2}])
def test_the_papers_costs_yield_its_laws(derived, name, changes):
    law, printed = Controller.load(derived[name], changes), Controller.load(name, changes)
    assert law(random_states()) == approx(printed(random_states()), abs=1e-10, rel=0)
    assert (law.name, law.cooperative) == (name, printed.cooperative)
    assert law.parameters == printed.parameters


def test_the_gap_balancing_cost_yields_the_term_of_cacc_stable():
    @from_cost
    def balancing(x, u, c4=0.0025, eta=0.25):
        width = 0.5 * eta**2 / (6 * c4)
        balance = 2 * c4 * width**2 * log(cosh((x.gap - x.follower_gap) / width))
        return spacing(x) + x.cooperating * balance + u**2 / 2

    state = State.of(np.linspace(2, 30, 50), 0.0, 10.0, 33.0, follower=(12.0, 0.0, 10.0))
    term = Controller.load("cacc-stable")(state) - Controller.load("acc-two-sided")(state)
    assert Controller.load(balancing)(state) == approx(spacing_law(state) + term)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        (lambda dv: Min(dv, 0) ** 2, lambda dv: 2 * np.minimum(dv, 0)),
        (lambda dv: Max(-dv - 1, 0) ** 3, lambda dv: -3 * np.maximum(-dv - 1, 0) ** 2),
        (lambda dv: Min(dv, 0), lambda dv: dv < 0),
        (
            lambda dv: Min(dv, 0) * Max(dv, -2),
            lambda dv: np.select([dv < -2, dv < 0], [-2, 2 * dv]),
        ),
        (lambda dv: Abs(dv), np.sign),
        (lambda dv: Max(dv, 1) ** 2, lambda dv: 2 * dv * (dv > 1)),
        (lambda dv: Max(dv, -dv - 4, 1), lambda dv: np.sign(dv + 2) * (abs(dv + 2) > 3)),
        (lambda dv: (1 + dv**2) ** 1.5 / 99, lambda dv: dv * np.hypot(1, dv) / 33),
        (lambda dv: Piecewise((dv, (dv < -3) | (dv > 1)), (0, True)), lambda dv: abs(dv + 1) > 2),
        (
            lambda dv: Piecewise((dv**2, (dv > -3) & (dv < 1)), (0, True)),
            lambda dv: 2 * dv * (abs(dv + 1) < 2),
        ),
    ],
)
def test_terms_with_kinks(term, slope):
    law = from_cost(lambda x, u: spacing(x) + term(x.relative_speed) + u**2 / 2)
    state = random_states()
    expected = spacing_law(state) + slope(state.relative_speed) / 0.25
    assert Controller.load(law)(state) == approx(expected)


def test_a_term_in_speed_times_acceleration_enters_the_co_state():
    law = from_cost(lambda x, u, w=2.0: spacing(x) + w * u**2 + 0.01 * x.speed * u)
    state = random_states()
    expected = (spacing_law(state) - 0.01 * state.speed) / (4 + 0.01 / 0.25)
    assert Controller.load(law)(state) == approx(expected)
    with pytest.raises(InputError, match="no minimum in the acceleration"):
        Controller.load(law, {"w": -1.0})(state)


def test_what_a_car_hears_counts_as_numbers_and_may_share_a_parameters_name():
    @from_cost
    def heeding(x, u, step=0.3):
        heard = (x.leader_command - x.place) * (step - x.leader_connected) * x.step
        return spacing(x) + (u - heard) ** 2 / 2

    heard = {"leader_connected": [True, False], "leader_command": 0.7, "place": [3, 0]}
    state = State.of(20, 0, 15, 30, step=0.5, **heard)
    assert heeding(state) == approx(spacing_law(state) + np.array([2.3 * 0.7, 0.7 * 0.3]) * 0.5)


def test_a_ramps_step_and_a_shared_factor_are_not_repeated_in_the_formula():
    law = from_cost(lambda x, u: spacing(x) + Min(x.relative_speed, 0) ** 2 + u**2 / 2)
    assert "Heaviside" not in law.formula
    law = from_cost(lambda x, u: spacing(x) + u * (u / 2 - x.step**2 - x.step * x.place))
    assert "state.step*(state.place + state.step)" in law.formula


def test_the_law_is_shown_as_a_formula():
    law = from_cost(lambda x, u: ((x.gap - 2) ** 2 + u**2) / 2)
    assert law.formula == "u = 2*gap/eta**2 - 4/eta**2"
    assert law.latex == r"u = \frac{2 s}{\eta^{2}} - \frac{4}{\eta^{2}}"


def test_the_fuel_example_travels_to_a_process_without_sympy():
    controller = Controller.load(f"{ROOT / 'examples/fuel_cost.py'}:eco_acc", {"c_fuel": 0.05})
    program = (
        "import pickle, sys; from sumo_rhc.theory.equilibrium import equilibrium_gap;"
        "print(equilibrium_gap(pickle.load(sys.stdin.buffer), 15.0), 'sympy' in sys.modules)"
    )
    gap = equilibrium_gap(controller, 15.0)
    pickled = cloudpickle.dumps(controller)
    done = subprocess.run([sys.executable, "-c", program], input=pickled, capture_output=True)
    assert done.stdout.split() == [str(gap).encode(), b"False"]
    # The marginal fuel cost over η balances 0.072 /s² times the extra gap.
    assert gap == approx(16 + 0.05 * (0.12 + 3 * 0.00027 * 15**2) / 0.25 / 0.072)


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda x, u: spacing(x), "no minimum in the acceleration"),
        (lambda x, u: spacing(x) - u**2, "no minimum in the acceleration"),
        (lambda x, u: spacing(x) + u**4, "must be quadratic"),
        (lambda x, u: spacing(x) + u**2 + Piecewise((u, u > 0), (0, True)), "whatever its sign"),
        (lambda x, u: spacing(x) + u**2 + Max(u, 0), "whatever its sign"),
        (lambda x, u: spacing(x) + u**2 + Abs(u), "whatever its sign"),
        (lambda x, u: spacing(x) + u**2 + Heaviside(u), "whatever its sign"),
        (lambda x, u: x.relative_speed**2 + u**2, "no equilibrium"),
        (lambda x, u: (x.speed**2 + u**2, (x.free_speed - x.speed) ** 2 + u**2), "no equilibrium"),
        (lambda x, u: spacing(x) + x.follower_gap**2 + u**2, r"state\.cooperating"),
        (lambda x, u: np.exp(x.gap) + u**2, "SymPy's functions"),
        (lambda x, u: x.headway + u**2, "The state has gap"),
        (lambda x, u: None, "Return an expression"),
        (lambda x, u: (spacing(x) + u**2,) * 3, "or two"),
        (lambda x, u: spacing(x) + Symbol("c") * u**2, "in its arguments"),
        (lambda x, u=0: spacing(x), "state and the acceleration"),
        (lambda x, u, on=True: spacing(x) + u**2, "no number as its default"),
        ("acc", "the cost itself"),
        (mpc, "the cost itself"),
        (lambda x: spacing(x), "state and the acceleration"),
        (lambda x, u, weight: weight * spacing(x) + u**2, "weight=1.0"),
        (lambda x, u, speed=3.0: spacing(x) + u**2, "Rename"),
    ],
)
def test_a_cost_that_gives_no_law_is_refused(cost, message):
    with pytest.raises(InputError, match=message):
        from_cost(cost)
