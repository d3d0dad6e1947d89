"""Figures of driving, from motions with closed forms."""

import numpy as np
import polars as pl
import pytest
from pytest import approx

from measure.traffic.recorded import measure, road
from sumo_rhc.measure.traffic import record


def swinging(vehicle, amplitude, equipped):
    """Speed 20 + amplitude sin(ωt) with a period of 20 s."""
    time, omega = np.arange(0, 100, 0.1), 2 * np.pi / 20
    return pl.DataFrame(
        {
            "time": time,
            "speed": 20 + amplitude * np.sin(omega * time),
            "acceleration": amplitude * omega * np.cos(omega * time),
        }
    ).with_columns(
        vehicle=pl.lit(vehicle), equipped=equipped, lane=pl.lit("in_0"), position=pl.lit(0.0)
    )


@pytest.mark.parametrize("batch_rows", [377, record.BATCH_ROWS])
def test_a_sine_wave_has_its_closed_forms(tmp_path, monkeypatch, batch_rows):
    monkeypatch.setattr(record, "BATCH_ROWS", batch_rows)
    rows = pl.concat([swinging("a", 15.0, True), swinging("b", 0.0, False)])
    traffic = measure(tmp_path, rows, road(tmp_path), warmup=20.0)
    omega, rms = 2 * np.pi / 20, 15 / np.sqrt(2)
    assert traffic.equipped.mean_speed == approx(20)
    assert traffic.equipped.speed_variation == approx(rms)
    assert traffic.equipped.rms_acceleration == approx(omega * rms)
    assert traffic.equipped.rms_jerk == approx(omega**2 * rms, rel=1 / 800)  # of 800 rows
    braking = np.arccos(3 / (15 * omega)) / np.pi
    assert traffic.equipped.hard_braking_share == approx(braking, abs=1 / 200)
    assert traffic.unequipped.speed_variation == traffic.unequipped.rms_jerk == 0
    assert traffic.all.speed_variation == approx(rms / np.sqrt(2))
    assert traffic.all.min_time_to_collision is None
    assert traffic.bottleneck is None


def test_only_closing_in_has_a_time_to_collision_and_a_pause_has_no_jerk(tmp_path):
    rows = pl.DataFrame(
        {
            "time": [0.0, 1, 2, 3, 50],
            "gap": [20.0, 10, 1, None, -5],
            "relative_speed": [-2.0, -4, 3, None, -1],
            "acceleration": [0.0, 0, 0, 0, 2],
        }
    ).with_columns(vehicle=pl.lit("a"), lane=pl.lit("in_0"), position=0.0, speed=10.0)
    traffic = measure(tmp_path, rows, road(tmp_path))
    assert (traffic.all.min_time_to_collision, traffic.all.close_call_share) == (2.5, 1 / 5)
    assert traffic.all.rms_jerk == 0
    assert traffic.equipped.mean_speed is None


def test_jerk_is_taken_between_instants_but_not_over_a_missed_one(tmp_path):
    rows = pl.DataFrame({"time": [0.0, 0.5, 1, 2], "acceleration": [1.0, 2.5, 4, -2.9]})
    rows = rows.with_columns(vehicle=pl.lit("a"), lane=pl.lit("in_0"), position=0.0, speed=10.0)
    figures = measure(tmp_path, rows, road(tmp_path)).all
    assert (figures.rms_jerk, figures.hard_braking_share) == approx((3, 0))


def test_fuel_is_per_distance_in_each_group_and_parked_cars_do_not_count(tmp_path):
    cars = pl.DataFrame(
        {
            "vehicle": ["a", "b", "c", "bus", "parked"],
            "lane": ["in_0"] * 4 + [""],
            "equipped": [True, True, False, False, False],
            "speed": [10.0, 30, 20, 5, 0],
            "fuel_rate": [0.3, 0.5, 0.7, None, 9],
            "co2_rate": [1.0, 2, 3, 4, 9],
            "position": 0.0,
        }
    )
    rows = pl.DataFrame({"time": [0.0, 1]}).join(cars, how="cross")
    traffic = measure(tmp_path, rows, road(tmp_path), ineligible={"bus"}, groups={"fast": {"b"}})
    groups = (traffic.equipped, traffic.unequipped, traffic.ineligible, traffic.groups["fast"])
    assert [each.fuel for each in groups] == approx([0.02, 0.035, None, 0.5 / 30])
    assert (traffic.all.co2, traffic.all.mean_speed) == approx((10 / 65, 65 / 4))


def test_one_instant_after_the_warm_up_gives_no_figures(tmp_path):
    rows = swinging("a", 1.0, True)
    assert measure(tmp_path, rows, road(tmp_path), warmup=99.9).all.mean_speed is None
    assert measure(tmp_path, rows, road(tmp_path), warmup=99.8).all.mean_speed > 0


def test_a_close_call_is_under_three_seconds_and_the_closest_is_that_of_any_group(tmp_path):
    cars = pl.DataFrame(
        {
            "vehicle": list("abcd"),
            "equipped": [True, True, False, False],
            "gap": [4.0, 14.9, 9, 15.1],
        }
    ).with_columns(lane=pl.lit("in_0"), position=0.0, speed=10.0, relative_speed=-5.0)
    rows = pl.DataFrame({"time": [0.0, 1]}).join(cars, how="cross")
    traffic = measure(tmp_path, rows, road(tmp_path))
    assert (traffic.all.min_time_to_collision, traffic.all.close_call_share) == (0.8, 3 / 4)
    assert traffic.unequipped.min_time_to_collision == 1.8
