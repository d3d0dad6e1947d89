"""Fits to records that the tests make themselves, with cars whose parameters are known."""

import json

import numpy as np
import pytest
from pytest import approx

import sumo_rhc
from datasets.published import openacc
from sumo_rhc.cli.main import main

STEP = 0.1
UNSTABLE = {"k1": 0.08, "k2": 0.3, "td": 1.2, "s0": 4.0, "lag": 0.5, "delay": 0.4}
STABLE = {"k1": 0.05, "k2": 0.6, "td": 2.2, "s0": 6.0, "lag": 0.4, "delay": 0.3}


def record(path, cars, levels, duration=300):
    """An OpenACC file with noise. The leader moves between the speeds in `levels`."""
    random, times = np.random.default_rng(0), np.arange(0, duration, STEP)
    leader = np.interp(times, np.linspace(0, duration, len(levels)), levels)
    leader += 1.5 * np.sin(times / 1.2) * np.sin(times / 11)  # tells lag from delay
    speeds, gaps = [leader], [np.full(times.size, np.nan)]
    for car in cars:
        ahead, acceleration = speeds[-1], 0.0
        speed, gap = [ahead[0]], [car["s0"] + car["td"] * ahead[0]]
        for now in range(times.size - 1):
            then = max(now - round(car["delay"] / STEP), 0)
            asked = car["k1"] * (gap[then] - car["s0"] - car["td"] * speed[then])
            asked += car["k2"] * (ahead[then] - speed[then])
            acceleration += (1 - np.exp(-STEP / car["lag"])) * (asked - acceleration)
            speed.append(speed[-1] + STEP * acceleration)
            gap.append(gap[-1] + STEP * (ahead[now] + ahead[now + 1] - speed[-1] - speed[-2]) / 2)
        speeds.append(np.array(speed))
        gaps.append(np.array(gap))
    speeds, gaps = np.transpose(speeds), np.transpose(gaps)
    speeds += random.normal(0, 0.02, speeds.shape)
    path.write_text(openacc(times, speeds, gaps + random.normal(0, 0.1, gaps.shape)))
    return path


def test_known_cars_are_recovered_and_drive_in_sumo_as_they_did(tmp_path):
    levels = [12, 12, 20, 21, 13, 9, 9, 18, 22, 22, 14, 10, 17, 17, 11, 19, 20]
    file = record(tmp_path / "platoon.csv", [UNSTABLE, STABLE], levels)
    result = sumo_rhc.calibrate(file, out=tmp_path / "fit")
    for car, true in zip(result.vehicles, (UNSTABLE, STABLE), strict=True):
        assert {key: car.parameters[key] for key in true} == approx(true, rel=0.05)
        assert car.validation.gap_rmse < 0.2 and car.validation.start > car.fit.end
    assert [car.string_stable for car in result.vehicles] == [False, True]
    assert sumo_rhc.load(tmp_path / "fit") == result

    replay = sumo_rhc.run(
        result.fleet_file, settings={"output.report": False}, out=tmp_path / "run"
    )
    assert replay.waves.amplification.gains[1:] == approx(result.amplification.gains[1:], abs=0.01)


def test_at_one_cruising_speed_the_standstill_gap_is_held_and_that_is_said(tmp_path, capsys):
    file = record(tmp_path / "platoon.csv", [UNSTABLE], [11, 11], duration=160)
    known = ["--set=hardware.lag=0.5", "--set=hardware.delay=0.4", "--controller=acc-two-sided"]
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", str(file), *known, "--vehicle=2", f"--out={tmp_path / 'fit'}", "--json"])
    (car,) = json.loads(capsys.readouterr().out)["vehicles"]
    assert "s0" in car["held"] and "s0 is held at 1" in " ".join(car["notes"])
    assert 1 + 11 * car["parameters"]["td"] == approx(4 + 11 * 1.2, rel=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vehicle": 1}, "it leads the platoon"),
        ({"vehicle": 7}, "has no such car"),
        ({"controller": "sumo-acc"}, "SUMO's own model"),
        ({"ranges": {"tdd": (1, 2)}}, "Did you mean 'td'"),
        ({"held_out": 1}, "between 0 and 1"),
        ({"where": ["time<30"]}, "20 s to fit on"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(tmp_path, options, message):
    file = record(tmp_path / "platoon.csv", [STABLE], [10, 15], duration=60)
    with pytest.raises(sumo_rhc.InputError, match=message):
        sumo_rhc.calibrate(file, **options, out=tmp_path / "fit")
    assert not (tmp_path / "fit").exists()
