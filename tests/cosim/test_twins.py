"""Equipping a car changes only what its controller changes, on generated roads and types."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from cosim.twins import LAWS, ROADS, beside_its_twin, draw_traffic, drive

SEEDS = st.integers(0, 10**6)
NO_SHRINKING = [Phase.generate]  # a smaller seed is no simpler case


@pytest.fixture(scope="module")
def place(network, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    return lambda traffic: (traffic, network(traffic.road), folder)


@settings(max_examples=8, phases=NO_SHRINKING)
@given(seed=SEEDS)
def test_gaps_only_is_its_twin_trip_for_trip(place, seed):
    scenario = place(draw_traffic(seed))
    assert drive(*scenario, "gaps-only").trips == drive(*scenario).trips


@settings(max_examples=6, phases=NO_SHRINKING)
@given(seed=SEEDS, law=st.sampled_from(LAWS))
def test_no_equipped_car_runs_into_another_vehicle(place, seed, law):
    run = drive(*place(draw_traffic(seed)), law)
    assert run.rammed == [] and run.figures["cars that got in"] > 5


def test_under_its_drivers_own_law_a_car_behaves_as_its_twin(place):
    """One lane change can turn a whole run, so the means over all roads are compared."""
    pairs = [beside_its_twin(*place(draw_traffic(seed, ["IDM"]))) for seed in range(len(ROADS))]
    margins = {
        "cars that got in": 1,
        "their wait to get in (s)": 1,
        "their speed at entry (m/s)": 1,
        "their mean lane": 0.05,
        "their lane changes a trip": 0.05,
        "their share of time braking hard": 0.005,
        "the others' time loss (s)": 1.5,
    }
    for figure, margin in margins.items():
        twin, equipped = np.mean([[run.figures[figure] for run in pair] for pair in pairs], axis=0)
        assert equipped == pytest.approx(twin, abs=margin), figure
    said = {text for twin, run in pairs for text in run.warnings.keys() - twin.warnings.keys()}
    assert [text for text in said if "emergency braking" not in text] == []
