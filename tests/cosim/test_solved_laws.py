"""With no envelope, a solved law stops by itself."""

import libsumo
import numpy as np
import pytest
from pytest import approx

import sumo_rhc
from cosim.roads import UPDATES, V0, car, gap, hold, kind, watch
from sumo_rhc.cosim.modes import Mode

vehicle = libsumo.vehicle


@sumo_rhc.from_cost(solve=True)
def hasty(state, acceleration):
    return 0.1 * (state.gap - 1 - state.speed) ** 2 + acceleration**2 / 2


def approach(start, law, speed, leader_speed, *options, **parameters):
    """The least gap and the hardest braking, for a leader that starts out of range."""
    cars = kind() + kind("other") + car("ego", 10, speed)
    start("straight", cars + car("lead", 260, leader_speed, type="other"), *options)
    chosen = {f"controller.{key}": value for key, value in parameters.items()}
    fleet = sumo_rhc.attach(
        libsumo, law, types=["car"], settings={"safety.envelope": False} | chosen
    )
    libsumo.simulationStep()
    hold("lead", leader_speed)
    seen = watch(60, lambda: (gap(), vehicle.getAcceleration("ego")))
    summary = fleet.summary()
    assert vehicle.getSpeed("ego") == approx(leader_speed, abs=0.3)
    assert (summary.collisions, summary.failed_solves, summary.override_share) == ((), 0, 0)
    return np.min(seen, axis=0)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("step", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("law", ["mpc", "acc-mpc"])
def test_from_its_set_speed_a_car_stops_behind_a_standing_one(start, law, step, update):
    least, hardest = approach(start, law, V0, 0, f"--step-length={step}", update)
    assert least >= 0.95 - 1e-6
    assert law != "mpc" or gap() == approx(1, abs=0.01)  # the other is still creeping up
    assert hardest >= -4.5 - 1e-6


@pytest.mark.parametrize(
    ("law", "speed", "leader_speed", "chosen"),
    [
        ("mpc", 8, 0, {}),
        ("mpc", 40, 0, {"v0": 40, "td": 0.6, "s0": 2, "max_deceleration": 6}),
        ("mpc", 25, 0, {"v0": 25, "max_deceleration": 2}),
        ("mpc", V0, 6, {}),
        ("cacc-mpc", V0, 0, {}),
        (hasty, V0, 0, {}),
    ],
)
def test_so_it_does_with_other_costs_speeds_and_bounds(start, law, speed, leader_speed, chosen):
    least, hardest = approach(start, law, speed, leader_speed, "--step-length=0.5", **chosen)
    assert least >= 0.95 * chosen.get("s0", 1) - 1e-6
    assert hardest >= -chosen.get("max_deceleration", 4.5) - 1e-6


@pytest.mark.parametrize("groups", [[], [{"name": "all of them", "share": 1}]])
def test_a_car_counts_as_following_from_when_it_brakes(configure, tmp_path, groups):
    stop = '<stop lane="a_0" endPos="400" duration="99"/>'
    cars = (
        kind() + kind("other") + car("ego", 10, 25) + car("lead", 400, 0, inside=stop, type="other")
    )
    chosen = {"safety.envelope": False, "output.report": False, "fleet.groups": groups}
    chosen |= {"controller.v0": 25, "fleet.types": ["car"], "output.record_interval": 0.1}
    run = sumo_rhc.run(
        configure("straight", cars), controller="mpc", end=25, settings=chosen, out=tmp_path / "run"
    )
    rows = run.trajectories().filter(vehicle="ego").sort("time")
    following = (rows["mode"] == Mode.FOLLOWING.name.lower()).to_numpy()
    [change] = np.flatnonzero(np.diff(following))
    assert abs(change - np.argmax(rows["speed"].to_numpy() < 24.99)) <= 2
    assert rows["gap"][int(change)] == approx(1 + 25**2 / 4.5, abs=5)
