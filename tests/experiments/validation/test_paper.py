"""The built-in laws against the paper's figures, and those figures against a second source."""

import pytest
from pytest import approx

from queues import ring_wave
from sumo_rhc.experiments.validation.paper import closed_form, published_values


def test_the_printed_figures_are_met_to_their_last_digit():
    *numbers, kind = checks = published_values("acc")
    units = 3600, 3600, 1, 3.6, 3.6
    shown = [
        (c.predicted * unit, c.tolerance * unit) for c, unit in zip(numbers, units, strict=True)
    ]
    printed = [(3050, 1), (2142, 1), (0.0028, 0.00005), (-16, 0.5), (-11, 0.5)]
    assert (shown, kind.predicted) == ([approx(each) for each in printed], "upstream")
    assert all(check.agrees for check in checks)


@pytest.mark.parametrize("name", ["acc", "acc-two-sided", "cacc", "cacc-two-sided"])
def test_the_closed_form_is_the_limit_of_short_steps_and_the_law_meets_it(name):
    speed, growth = closed_form(name)
    expected = ring_wave(name.startswith("cacc"), 37, step=1e-6)
    assert (growth.predicted, speed.predicted) == approx(expected, rel=1e-4)
    assert (growth.tolerance, speed.tolerance) == approx((1e-5, 0.01 / 3.6))
    assert speed.agrees and growth.agrees
