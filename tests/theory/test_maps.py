import numpy as np
import pytest
from pytest import approx

from linear_laws import HELLY, SPEED, linear_law, stepped_rates
from sumo_rhc.control.controller import Controller
from sumo_rhc.errors import InputError
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.maps import stability_map

ACC = Controller.load("acc")


def test_a_map_shows_the_papers_criterion():
    result = stability_map(ACC, 15, (("speed", 1, 36), ("c1", 0.02, 0.2)), refinements=1)
    assert (result.x, result.y) == (
        approx(np.linspace(1, 36, 21)),
        approx(np.linspace(0.02, 0.2, 21)),
    )
    speed, c1 = np.meshgrid(result.x, result.y)
    stable = 8 * c1 * np.exp(1 / (1 + speed)) + 0.036 > 1
    following = speed < 120 / 3.6
    assert ((result.classes == "stable") == (stable & following)).all()
    assert ((result.classes == "no equilibrium") == ~following).all()


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        (("etaa", 0, 1), "Did you mean 'eta'"),
        (("td", 2, 1), "lower first"),
        (("td", 0, 1), r"controller\.td"),
        (("hardware.lag", -1, 1), r"hardware\.lag"),
        (("controller.c1", 0, 1), "two different"),
    ],
)
def test_a_bad_axis_is_refused(axis, message):
    with pytest.raises(InputError, match=message):
        stability_map(ACC, 15, (("c1", 0.1, 0.2), axis))


def test_a_map_of_the_hardware_rounds_it_to_whole_steps():
    slopes = {"relative_speed": 1.1, "follower_relative_speed": -0.4}
    axes = ("hardware.delay", 0, 0.7), ("latency", 0, 0.7)
    result = stability_map(linear_law(**slopes), SPEED, axes, Dynamics(0.3), refinements=0)

    def stable(delay, latency):
        car, waves = HELLY | slopes | {"delay": delay}, np.exp(-1j * np.geomspace(0.02, np.pi, 12))
        return all(
            stepped_rates([car], np.eye(1) * w, 0.3, True, latency)[0].real < 0 for w in waves
        )

    expected = np.array([[stable(0.3 * x, 0.3 * y) for x in range(3)] for y in range(3)])
    steps = (np.rint(values / 0.3).astype(int) for values in (result.y, result.x))
    assert ((result.classes == "stable") == expected[np.ix_(*steps)]).all()
    assert np.diff(expected, axis=0).any() and np.diff(expected, axis=1).any()


def test_a_map_is_refined_down_to_its_finest_cells():
    def law(state, a=0.0, b=0.0):
        """It keeps a gap only above a slanting line."""
        return (0.11 * (state.gap - 1.3 * state.speed) + state.relative_speed) * (
            b > 0.37 * a + 0.71
        )

    result = stability_map(Controller.load(law), SPEED, (("a", 0, 1), ("b", 0, 0.8)), refinements=2)
    a, b = np.meshgrid(result.x, result.y)
    assert (result.classes == np.where(b > 0.37 * a + 0.71, "stable", "no equilibrium")).all()
