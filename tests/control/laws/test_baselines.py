"""The baselines against the values of their sources."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.optimize import bisect

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.theory.dispersion import transfer
from sumo_rhc.theory.dynamics import Dynamics

OMEGA = np.geomspace(0.01, 5, 600)  # rad/s
QUICK = {"output.report": False}


def test_linear_acc_has_its_peak_gain():
    gains = abs(transfer(Controller.load("linear-acc"), 15, OMEGA))
    assert (gains.max(), OMEGA[gains.argmax()]) == approx((1.590, 0.423), abs=0.003)


@pytest.mark.parametrize(
    ("fit", "stable"),
    [
        ((0.0782, 0.4445, 0.5162, 8.3365), False),
        ((0.0131, 0.2692, 1.6881, 7.5699), False),
        ((0.0002, 0.6835, 1.4634, 0.0593), True),
    ],
)
def test_published_fits_of_linear_acc_have_their_stability(fit, stable):
    law = Controller.load("linear-acc", dict(zip(("k1", "k2", "td", "s0"), fit, strict=True)))
    assert (abs(transfer(law, 15, OMEGA)).max() <= 1) == stable


@pytest.mark.parametrize(("latency", "least"), [(0.05, 0.385), (0.15, 0.672)])
def test_ploegs_least_stable_time_gap(latency, least):
    def excess(td):
        law = Controller.load("ploeg-cacc", {"td": td})
        return abs(transfer(law, 15, OMEGA, Dynamics(lag=0.1, latency=latency))).max() - 1 - 1e-9

    assert bisect(excess, 0.2, 1.5, xtol=0.001) == approx(least, abs=0.01)


@pytest.mark.parametrize(("latency", "least"), [(0.05, 0.385), (0.15, 0.672)])
@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_ploeg_platoon_amplifies_only_below_that_time_gap(tmp_path, latency, least, factor):
    chosen = QUICK | {
        "controller": {"name": "ploeg-cacc", "td": factor * least},
        "hardware": {"lag": 0.1, "v2v_latency": latency},
        "platoon": {"vehicles": 4, "period": 13},
        "simulation": {"step_length": 0.01, "end": 65},
        "output.record_interval": 0.1,
    }
    rows = sumo_rhc.run("platoon", settings=chosen, out=tmp_path).trajectories()
    swings = rows.filter(pl.col("time") >= 39).group_by("vehicle").agg(pl.std("speed"))
    *_, ahead, last = swings.sort("vehicle")["speed"]
    assert (last > ahead) == (factor < 1)


def test_follower_stoppers_gaps_widen_when_it_closes_in():
    state = sumo_rhc.State.of([7.5, 9.75, 15.0], -3, 8, 10, step=100.0)
    commanded = state.speed + state.step * Controller.load("follower-stopper")(state)
    assert commanded == approx([0, 5, 10])
