"""`cacc-stable` in SUMO."""

import libsumo
import numpy as np
import pytest

from cosim.roads import car, everyone, hold, kind
from sumo_rhc import attach


def string(start, law, kinds):
    """Cars at the law's equilibrium for 15 m/s, behind the unequipped car "0"."""
    cars = [car(str(i), 990 - 21 * i, 15, type=each) for i, each in enumerate(["human", *kinds])]
    types = kind() + kind("human", "IDM", tau=0.9, minGap=2)
    start("straight", types + "".join(cars), "--step-length=0.2", "--step-method.ballistic")
    fleet = attach(libsumo, law, types=["car"])
    libsumo.simulationStep()
    return fleet


def speeds_behind(leader_speeds, count):
    seen = []
    for speed in leader_speeds:
        hold("0", speed)
        libsumo.simulationStep()
        seen.append([libsumo.vehicle.getSpeed(str(i + 1)) for i in range(count)])
    return np.array(seen)


@pytest.mark.parametrize(
    ("law", "grows"), [("acc-two-sided", True), ("cacc", True), ("cacc-stable", False)]
)
def test_it_damps_a_wave_that_grows_under_the_papers_laws(start, law, grows):
    fleet = string(start, law, ["car"] * 30)
    leader = 15 + 0.01 * np.sin(2 * np.pi * np.arange(0, 400, 0.2) / 80)
    swing = np.ptp(speeds_behind(leader, 30)[-400:], axis=0) / 0.02
    assert swing[-1] > 1 if grows else swing.max() < 1
    assert fleet.summary().override_share == 0 or law == "cacc"


@pytest.mark.parametrize("kinds", [["car"] * 6, ["car", "car", "human", "car", "human", "car"]])
def test_platoon_ends_and_human_neighbours_settle_after_a_braking(start, kinds):
    fleet = string(start, "cacc-stable", kinds)
    leader = np.interp(np.arange(0, 250, 0.2), [5, 8, 15, 25], [15, 8, 8, 15])
    assert speeds_behind(leader, 6)[-1] == pytest.approx(15, abs=0.01)
    gaps = -np.diff([everyone()[str(i)][1] for i in range(7)]) - 5
    assert gaps[np.array(kinds) == "car"] == pytest.approx(16, abs=0.05)
    assert fleet.summary().collisions == ()


def test_the_last_of_a_platoon_drives_as_two_sided_acc(start):
    leader = np.interp(np.arange(0, 30, 0.2), [5, 8], [15, 10])
    runs = []
    for law in ("cacc-stable", "acc-two-sided"):
        string(start, law, ["car", "human"])
        runs.append(speeds_behind(leader, 2))
    assert np.array_equal(*runs)
