"""The built-in costs are the paper's: its co-state formulas turn them into its printed laws."""

import numpy as np
import pytest
from pytest import approx

from sumo_rhc import State, from_cost
from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.optimal import acc_cost, cacc_cost, stable_cost

CHOSEN = {"c1": 0.2, "c2": 0.003, "eta": 0.4, "td": 1.4, "s0": 3}


@pytest.mark.parametrize(
    ("cost", "law", "opening"),
    [(acc_cost, "acc", 5), (cacc_cost, "cacc", 5), (stable_cost, "acc", 0)],
)
def test_each_cost_has_the_papers_closed_form(cost, law, opening):
    own, follower = np.random.default_rng(0).uniform([2, -5, 0], [70, opening, 30], (2, 99, 3))
    state = State.of(*own.T, 30, tuple(follower.T))
    assert from_cost(cost)(state, **CHOSEN) == approx(Controller.load(law, CHOSEN)(state))
