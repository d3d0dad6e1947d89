"""What format version 1 stored, every later release opens. Never edit these texts."""

import json

import polars as pl
import pytest

import sumo_rhc
from sumo_rhc.experiments.folder import read_summary
from sumo_rhc.scenario.settings_file import load_settings

COLUMNS = """time vehicle equipped lane position speed acceleration gap relative_speed fuel_rate
    co2_rate mode overridden asked_acceleration achieved_acceleration"""
CONFIG = """
format_version = 1
scenario = "ring"

[controller]
name = "acc"
v0 = 33.333333333333336
td = 1.0
s0 = 1.0
c1 = 0.1
c2 = 0.001
eta = 0.25

[fleet]
penetration = 1.0
types = []
min_speed_limit = 0.0
edges = []

[simulation]
seed = 23423
begin = 0.0
end = 20.0
step_length = 0.1
ballistic = true
backend = "libsumo"
gui = false
sumo_options = []

[safety]
envelope = true
handover = true

[hardware]
lag = 0.0
delay = 0.0
sensor_range = 200.0
gap_noise = 0.0
relative_speed_noise = 0.0
v2v_latency = 0.0
v2v_loss = 0.0
v2v_timeout = 0.5

[output]
trajectories = true
record_interval = 1.0
report = false

[measure]
warmup = 0.0

[ring]
vehicles = 4
speed = 15.0
placement = "random"
mode = 1
amplitude = 0.001

[drivers]
acceleration = 1.0
deceleration = 1.5
time_gap = 1.2
standstill_gap = 2.0
free_speed = 33.333333333333336
"""
SUMMARY = """
{"format_version":1, "status":"complete", "reason":null, "folder":"/runs/ring", "scenario":"ring",
"network":"/runs/ring/sumo/scenario/road.net.xml", "controller":"acc",
"parameters":{"v0":33.333333333333336, "td":1.0, "s0":1.0, "c1":0.1, "c2":0.001, "eta":0.25},
"penetration":1.0, "seed":23423, "begin":0.0, "end":20.0, "warmup":0.0, "step_length":0.1,
"ballistic":true, "versions":{"sumo-rhc":"0.1.0", "sumo":"1.28.0", "numpy":"2.4.6",
"python":"3.11.7"}, "vehicle_steps":796, "vehicles":{"departed":4, "eligible":4, "equipped":4,
"arrived":0, "waiting":0, "achieved_share":1.0}, "traffic":{"departed":4, "arrived":0, "removed":0,
"waiting":0, "mean_travel_time":null, "delay":null, "insertion_delay":0.0, "stops":0.0,
"throughput":0.0, "flow_before_breakdown":null, "queue_discharge":null,
"mean_speed":14.999396113788979, "speed_variation":0.0002768144946434569,
"min_time_to_collision":16000.000000008868, "close_call_share":0.0, "hard_braking_share":0.0,
"collisions":0, "rms_acceleration":0.00011981859292455885, "rms_jerk":0.0001165252639537749,
"fuel":4.667234832044212e-05, "co2":0.00014396523257071024, "equipped":{"departed":4, "arrived":0,
"removed":0, "waiting":0, "mean_travel_time":null, "delay":null, "insertion_delay":0.0, "stops":0.0,
"throughput":0.0, "flow_before_breakdown":null, "queue_discharge":null,
"mean_speed":14.999396113788979, "speed_variation":0.0002768144946434569,
"min_time_to_collision":16000.000000008868, "close_call_share":0.0, "hard_braking_share":0.0,
"collisions":0, "rms_acceleration":0.00011981859292455885, "rms_jerk":0.0001165252639537749,
"fuel":4.667234832044212e-05, "co2":0.00014396523257071024}, "unequipped":{"departed":0,
"arrived":0, "removed":0, "waiting":0, "mean_travel_time":null, "delay":null,
"insertion_delay":null, "stops":null, "throughput":0.0, "flow_before_breakdown":null,
"queue_discharge":null, "mean_speed":null, "speed_variation":null, "min_time_to_collision":null,
"close_call_share":null, "hard_braking_share":null, "collisions":0, "rms_acceleration":null,
"rms_jerk":null, "fuel":null, "co2":null}, "bottleneck":null, "breakdown_time":null},
"safety":{"collisions":0, "collisions_by_equipped":0, "teleports":0, "emergency_brakings":0,
"law_share":1.0, "override_share":0.0, "handover_share":0.0, "off_share":0.0,
"cooperating_share":0.0, "collision_events":[]}, "waves":{"measured":{"phase_velocity":null,
"growth_rate":null, "wavelength":null, "period":null, "amplitude":null,
"phase_velocity_uncertainty":null, "growth_rate_uncertainty":null, "wavelength_uncertainty":null,
"period_uncertainty":null, "amplitude_uncertainty":null,
"reason":"mode 1 does not settle to one speed and rate of growth"}, "verdict":"no wave",
"explanation":"Mode 1 does not settle.", "predicted":{"phase_velocity":4.560899368457402,
"growth_rate":-0.4529015077418244}, "method":"piecewise-linear model",
"checks":[{"quantity":"phase_velocity", "measured":null, "predicted":4.560899368457402,
"tolerance":0.2777777777777778}, {"quantity":"growth_rate", "measured":null,
"predicted":-0.4529015077418244, "tolerance":0.001}], "linear_theory_applies":false,
"linear_finite_step":{"phase_velocity":15.009059625588757, "growth_rate":-0.08514797968149546},
"linear_continuous":{"phase_velocity":15.009335757166863, "growth_rate":-0.08516485775408165},
"spreading":null, "amplification":null, "predicted_gains":[], "stretch":null, "stretches":[]},
"corridor":["e0", "e1", "e2", "e3"], "notes":[]}
"""


def keys(table, prefix=""):
    nested = (keys(v, f"{prefix}{key}.") for key, v in table.items() if isinstance(v, dict))
    return {prefix + key for key in table}.union(*nested)


def test_a_stored_run_repeats_with_every_key_and_column_it_had(tmp_path):
    (tmp_path / "config.toml").write_text(CONFIG)
    result = sumo_rhc.run(tmp_path / "config.toml", out=tmp_path / "again")
    then, now = json.loads(SUMMARY), read_summary(tmp_path / "again")
    assert keys(then) <= keys(now)
    assert now["parameters"] == then["parameters"]
    assert now["vehicles"].items() >= then["vehicles"].items()
    assert result.traffic.mean_speed == pytest.approx(then["traffic"]["mean_speed"], abs=1e-6)
    assert result.traffic.delay is None  # it has no meaning on a ring
    columns = pl.read_parquet_schema(tmp_path / "again/trajectories.parquet")
    assert set(COLUMNS.split()) <= set(columns)


@pytest.mark.parametrize(("version", "limit"), [(1, "unlimited"), (2, None)])
def test_only_format_1_means_the_unbounded_law_and_saving_keeps_that(tmp_path, version, limit):
    text = CONFIG.replace("format_version = 1", f"format_version = {version}")
    (tmp_path / "config.toml").write_text(text)
    sumo_rhc.run(tmp_path / "config.toml", end=1, out=tmp_path / "again")
    saved = load_settings(tmp_path / "again/config.toml")
    assert (saved.format_version, saved.safety.max_deceleration) == (2, limit)


def test_a_stored_run_of_sumos_model_repeats(tmp_path):
    lines = CONFIG.replace('"acc"', '"sumo-acc"').splitlines()
    kept = (line for line in lines if not line.startswith(("c1", "c2", "eta")))
    (tmp_path / "config.toml").write_text("\n".join(kept))
    assert (
        sumo_rhc.run(tmp_path / "config.toml", end=1, out=tmp_path / "again").status == "complete"
    )


def test_a_stored_summary_opens_and_a_later_one_asks_for_an_upgrade(tmp_path):
    (tmp_path / "summary.json").write_text(SUMMARY)
    assert read_summary(tmp_path)["vehicle_steps"] == 796
    (tmp_path / "summary.json").write_text('{"format_version": 1000}')
    with pytest.raises(sumo_rhc.InputError, match="Upgrade"):
        read_summary(tmp_path)
