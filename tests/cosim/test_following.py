"""While nothing overrides it, a car in SUMO does just what the paper's equations say."""

import math

import libsumo
import numpy as np
import pytest

from cosim.roads import UPDATES, V0, car, gap, hold, kind, watch
from sumo_rhc import attach

C1, C2, ETA, TD, S0 = 0.1, 0.001, 0.25, 1.0, 1.0


def paper_law(own, follower=None):
    """From (gap, relative speed, speed), written out apart from the product's laws."""
    (s, dv, v), c3 = own, C2 * (1 + 2 / (ETA * TD))
    if s > V0 * TD + S0:
        return 2 * c3 / ETA * (V0 - v)
    u = 2 * c3 / ETA * ((s - S0) / TD - v)
    if dv <= 0:
        u += 2 * C1 / ETA * math.exp(S0 / s) * (dv - S0 * dv**2 / (ETA * s**2))
    if follower and follower[0] <= V0 * TD + S0:
        s, dv, v = follower
        u -= 2 * C2 / (ETA**2 * TD) * ((s - S0) / TD - v)
        if dv <= 0:
            u -= 2 * C1 / ETA * math.exp(S0 / s) * (dv - S0 * dv**2 / (2 * ETA * s**2))
    return u


def integrate(gaps, speeds, leader, ballistic, cooperative, step=0.1, lag=0.0, delay=0, latency=0):
    """The followers' speeds after each step. `delay` and `latency` are in steps."""
    gaps, speeds, achieved = np.array(gaps), np.array([leader[0], *speeds]), np.zeros(len(gaps))
    true, sensed, result = [], [], []
    for now, leader_speed in enumerate(leader[1:]):
        true.append(list(zip(gaps, -np.diff(speeds), speeds[1:], strict=True)))
        sensed.append(true[max(now - delay, 0)])
        heard = sensed[now - latency][1:] if cooperative and now >= latency else []
        asked = np.array([paper_law(own, *heard[i : i + 1]) for i, own in enumerate(sensed[now])])
        achieved += (asked - achieved) * (1 - math.exp(-step / lag) if lag else 1)
        after = np.array([leader_speed, *(speeds[1:] + achieved * step)])
        gaps = gaps - np.diff((speeds + after) / 2 if ballistic else after) * step
        result.append((speeds := after)[1:])
    return np.array(result)


def simulate(start, gaps, speeds, leader, law, *options, model="Krauss", settings=None):
    """The same in SUMO, across a junction."""
    fronts = 900 - np.cumsum(np.add(gaps, 5.0))
    names = [f"car{i}" for i in range(len(gaps))]
    cars = kind(model=model) + kind("other") + car("lead", 900, leader[0], type="other")
    start("straight", cars + "".join(map(car, names, fronts, speeds)), *options)
    fleet = attach(libsumo, law, types=["car"], settings=settings)
    libsumo.simulationStep()
    result = []
    for leader_speed in leader[1:]:
        hold("lead", leader_speed)
        libsumo.simulationStep()
        result.append(list(map(libsumo.vehicle.getSpeed, names)))
    return np.array(result), fleet.summary()


STRING = [17.0, 15.5, 16.5, 16.0], [15.5, 15.0, 14.6, 15.2], 15 + np.sin(np.arange(400) / 40)


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("model", ["Krauss", "IDM"])
@pytest.mark.parametrize("law", ["acc", "cacc"])
def test_a_string_equals_direct_integration(start, law, model, update):
    speeds, summary = simulate(start, *STRING, law, update, model=model)
    expected = integrate(*STRING, update.endswith("true"), law == "cacc")
    assert abs(speeds - expected).max() < 1e-6
    assert summary.law_share == 1
    assert summary.cooperating_share == (0.75 if law == "cacc" else 0)


@pytest.mark.parametrize(
    ("hardware", "steps"),
    [
        ({"lag": 0.3}, {"lag": 0.3}),
        ({"delay": 0.2}, {"delay": 2}),
        ({"v2v_latency": 0.3}, {"latency": 3}),
        ({"lag": 0.2, "delay": 0.1, "v2v_latency": 0.1}, {"lag": 0.2, "delay": 1, "latency": 1}),
    ],
)
def test_imperfect_hardware_equals_direct_integration(start, hardware, steps):
    settings = {f"hardware.{key}": value for key, value in hardware.items()}
    speeds, _ = simulate(start, *STRING, "cacc", settings=settings)
    assert abs(speeds - integrate(*STRING, False, True, **steps)).max() < 1e-6
    assert abs(speeds - integrate(*STRING, False, True)).max() > 1e-3


def test_the_papers_approach_has_a_least_gap_of_12_05_m(start):
    cars = kind() + kind("other") + car("lead", 120, 15, type="other") + car("ego", 100, 68 / 3.6)
    start("straight", cars, "--step-length=0.25", "--step-method.ballistic")
    attach(libsumo, types=["car"], settings={"safety.envelope": False})
    libsumo.simulationStep()
    hold("lead", 15)
    gaps = watch(50, gap)
    assert (min(gaps), gaps[-1]) == pytest.approx((12.05, 16.14), abs=0.005)


@pytest.mark.parametrize("model", ["Krauss", "IDM"])
@pytest.mark.parametrize(("td", "s0"), [(0.6, 1.0), (0.3, 0.5), (1.2, 4.0)])
def test_any_equilibrium_is_reached_whatever_the_types_tau_and_min_gap(start, model, td, s0):
    settings = {"controller.td": td, "controller.s0": s0}
    first_gap = s0 + 20 * td + 2
    _, summary = simulate(
        start, [first_gap], [20], [20] * 1200, "acc-two-sided", model=model, settings=settings
    )
    assert gap("car0") == pytest.approx(s0 + 20 * td, abs=0.01)
    assert summary.override_share == 0


def test_a_type_with_action_steps_is_controlled_at_every_step(start):
    cars = kind(actionStepLength=1) + car("ego", 10, 10)
    start("straight", cars)
    attach(libsumo)
    speeds = watch(10, lambda: libsumo.vehicle.getSpeed("ego"))
    assert speeds == pytest.approx(V0 - (V0 - 10) * (1 - 0.072 * 0.1) ** np.arange(100), abs=1e-6)


def test_without_a_radio_cacc_is_acc_even_with_noise(start):
    noise = {"hardware.gap_noise": 0.3, "hardware.relative_speed_noise": 0.1}
    acc, _ = simulate(start, *STRING, "acc", settings=noise)
    cacc, summary = simulate(start, *STRING, "cacc", settings=noise | {"hardware.v2v_loss": 1})
    assert np.array_equal(acc, cacc)
    assert summary.cooperating_share == 0
    assert abs(acc - integrate(*STRING, False, False)).max() > 1e-2


def test_noise_and_loss_follow_the_seed(start):
    settings = {"hardware.gap_noise": 0.3, "hardware.v2v_loss": 0.5}
    first, again, other = (
        simulate(start, *STRING, "cacc", f"--seed={seed}", settings=settings)[0]
        for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
