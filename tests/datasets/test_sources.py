import gzip

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from datasets.published import dataset_in
from sumo_rhc.datasets import read_speeds, reading
from sumo_rhc.errors import InputError

HEADER = "time,position,speed"
ROWS = ["0,0,10.5", "0,1250.5,11", "5,0,12.25", "5,1250.5,13"]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("sources") / "data[1].csv"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def trajectories(header="vehicle,lane,time,position,speed", speed=15.0, lanes=1):
    rows = (
        f"car {car},{car % lanes + 1},{time},{500 + 15 * time - 30 * car},{speed}"
        for time in range(60)
        for car in range(6)
    )
    return "\n".join([header, *rows])


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a bom": CLEAN.encode("utf-16-be"),
    "code page title": ("Straße,,\n,,\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": "sep=;\n" + GERMAN,
    "thousands": GERMAN.replace("1250", "1.250"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "spaced thousands": GERMAN.replace("1250", "1\u202f250"),
    "aligned": "# " + CLEAN.replace(",", "   "),
    "capitals": CLEAN.replace(HEADER, " Time , POSITION (m), Speed [m/s]"),
    "units row": CLEAN.replace(HEADER, HEADER + "\ns,m,m/s"),
    "shuffled, blank and joined": "\n".join([HEADER, *ROWS[:1:-1], "", ",,", HEADER, *ROWS[:2]]),
    "total": CLEAN + "Total,2501,46.75\n",
    "clock": CLEAN.replace("\n0,", "\n00:00:00,").replace("\n5,", "\n00:00:05,"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_field_reads_the_same_however_it_is_saved(saved, form):
    field = dataset_in(saved(SAVED_AS[form])).field
    assert field.times.tolist() == [0, 5]
    assert field.positions.tolist() == [0, 1250.5]
    assert field.speed.tolist() == [[10.5, 11], [12.25, 13]]


@pytest.mark.parametrize(
    ("header", "units"),
    [
        ("time [min],position (ft),speed_mph", None),
        ("Time in min,position/ft,speed (mi/h)", {"speed": "mph"}),
        (HEADER, {"time": "min", "position": "ft", "speed": "MPH"}),
    ],
)
def test_units_come_from_the_header_or_the_option(saved, header, units):
    field = dataset_in(saved(CLEAN.replace(HEADER, header)), units=units).field
    corner = (field.times[1], field.positions[1], field.speed[1, 1])
    assert corner == pytest.approx((300, 1250.5 * 0.3048, 13 * 1609.344 / 3600))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time;position;speed\n0;1,250;10\n", {}, "line 2: the position '1,250' could have"),
        (GERMAN + "10;0;1.5\n", {}, "line 6: the speed '1.5'"),
        (CLEAN + "10,0,12,5\n", {}, "line 6: there are more values"),
        (CLEAN + "10,0,fast\n", {}, "line 6: the speed 'fast'"),
        (CLEAN + "10,0,inf\n", {}, "out of range"),
        (CLEAN + "10,0,60\n15,0,75\n20,0,90\n25,0,110\n", {}, "--units speed=km/h"),
        (CLEAN, {"columns": {"speed": "sped"}}, "no such column. Did you mean 'speed'"),
        (CLEAN, {"columns": {"pace": "speed"}}, "'pace' is no quantity"),
        (CLEAN, {"where": "place=1"}, "no such column"),
        (CLEAN, {"where": "time=7"}, "no row .* is left. time holds: 0, 5"),
        (CLEAN, {"where": "time"}, "write COLUMN=VALUE"),
        (CLEAN, {"where": "time>soon"}, "needs a number"),
        (CLEAN, {"where": "date=2024-03-04"}, "has no dates"),
        (CLEAN, {"detectors": "loops.xml"}, "--detectors has no effect"),
        (trajectories(), {"reverse": True}, "Leave out --reverse"),
        (CLEAN.replace("speed", "speed [knots]"), {}, "unit in 'speed .knots.' is unknown"),
        (CLEAN.replace("speed", "speed_mph"), {"units": {"speed": "km/h"}}, "Correct one"),
        (CLEAN, {"units": {"sped": "km/h"}}, "Did you mean 'speed'"),
        (CLEAN.replace("speed", "speed_limit"), {}, "no column called speed"),
        (CLEAN.replace("speed", "speed,Speed"), {}, "two columns"),
        (CLEAN, {"lane": 1}, "no lane column"),
        (CLEAN, {"from_edge": "a"}, "--net"),
        (HEADER, {}, "no row"),
        ("", {}, "no column"),
        ("x" * 20_000, {}, "over the limit"),
        (b"PK\x03\x04", {}, "spreadsheet"),
        (b"PAR1 cut short", {}, "Cannot read"),
        ("<routes/>", {}, "not trajectories"),
        (trajectories(speed=54.0), {}, "0.28 times as fast"),
        (trajectories() + "\ncar 0,1,0,7,15", {}, "'car 0' in two places"),
        (trajectories(lanes=2), {"lane": 0}, "Choose from: 1, 2"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_what_is_ambiguous_or_wrong_is_named(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        dataset_in(saved(content), **options)


def test_the_row_limit_is_enforced(saved, monkeypatch):
    monkeypatch.setattr(reading, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        dataset_in(saved(CLEAN))


@given(st.text('0123456789.,;-e \t\n"#:', max_size=40))
def test_any_text_gives_a_field_or_a_message(saved, tail):
    try:
        assert np.isfinite(dataset_in(saved(CLEAN + tail)).field.speed).any()
    except InputError as error:
        assert "data[1].csv" in str(error)


def test_a_missing_instant_stays_a_gap_in_the_grid(saved):
    field = dataset_in(saved(CLEAN + "10,0,9\n20,0,8\n25,0,NaN\n")).field
    assert field.times.tolist() == [0, 5, 10, 15, 20]
    np.testing.assert_equal(field.speed[:, 0], [10.5, 12.25, 9, np.nan, 8])


@pytest.mark.parametrize(("lanes", "lane", "cars_a_lane"), [(1, None, 6), (2, None, 3), (2, 2, 3)])
def test_trajectories_give_density_by_lane(saved, lanes, lane, cars_a_lane):
    recording = dataset_in(saved(trajectories(lanes=lanes)), lane=lane)
    field = recording.field
    assert field.density[30].sum() * field.cell_length == pytest.approx(cars_a_lane)
    assert (recording.platoon is None) == (lanes == 2 and lane is None)


def test_parquet_gives_the_same_as_csv(saved, tmp_path):
    path = saved(trajectories())
    pl.read_csv(path, glob=False).write_parquet(tmp_path / "data.parquet")
    np.testing.assert_equal(
        vars(dataset_in(tmp_path / "data.parquet").field), vars(dataset_in(path).field)
    )


def test_a_profile_is_sorted_by_time_and_in_si_units(saved):
    path = saved("Speed (km/h);Time\n36,0;2\n\n54,0;0,5\n")
    times, speeds, _ = read_speeds(path)
    assert (*times, *speeds) == pytest.approx((0.5, 2, 15, 10))


def test_a_profile_needs_one_speed_a_time(saved):
    with pytest.raises(InputError, match="twice"):
        read_speeds(saved("time,speed\n0,1\n0,2\n"))
