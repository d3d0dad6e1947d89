"""Intervals, paired differences, warnings and tables, from given figures."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sumo_rhc.experiments.study.design import Case
from sumo_rhc.experiments.study.notes import notes_on_runs, ruled_out
from sumo_rhc.experiments.study.outcome import RunOutcome, StudyRun
from sumo_rhc.experiments.study.statistics import Interval, estimate
from sumo_rhc.experiments.study.tables import read_rows, runs_sheet, summary_sheet
from sumo_rhc.scenario.settings import Settings

ROAD = Settings(scenario="onramp")
HALF = Case("acc", 0.5)


def runs_of(case, **columns):
    """A run for each row of the columns. None leaves a figure unknown."""
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    known = ({key: value for key, value in row.items() if value is not None} for row in rows)
    return [
        StudyRun(case, i, "", RunOutcome("complete", figures=row)) for i, row in enumerate(known)
    ]


def test_an_interval_has_students_tabled_value():
    interval = Interval.of([1, 2, 3, 4, 5])
    margin = 2.776 * 0.5**0.5
    assert (interval.low, interval.high) == pytest.approx((3 - margin, 3 + margin), abs=5e-4)
    assert Interval.of([7]) == Interval(7, None, None, 1)


@pytest.mark.filterwarnings("ignore:Precision loss")
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(0, 999)), min_size=2, max_size=20))
def test_differences_are_those_of_a_paired_t_test(pairs):
    before, after = zip(*pairs, strict=True)
    runs = runs_of(HALF, delay=after)[::-1] + runs_of(HALF.baseline, delay=before)
    difference = estimate(runs)[0].difference
    expected = stats.ttest_rel(after, before).confidence_interval()
    assert (difference.low, difference.high) == pytest.approx(tuple(expected), abs=1e-9)


def test_a_seed_that_either_side_lacks_is_no_pair():
    runs = runs_of(HALF, delay=[11, 22, None]) + runs_of(HALF.baseline, delay=[None, 20, 30])
    found = estimate(runs)[0]
    assert (found.value.mean, found.difference) == (16.5, Interval(2, None, None, 1, (0, 2)))
    sheet = summary_sheet([found], [])
    row = dict(zip(sheet.columns, next(iter(sheet.rows)), strict=True))
    assert (row["seeds_left_out"], row["pairs_left_out"]) == ("2", "0 2")


def test_a_group_is_not_compared_with_the_baselines_other_mix_of_vehicles():
    runs = runs_of(HALF, unequipped_delay=[8])
    found, *_ = estimate(runs + runs_of(HALF.baseline, delay=[10], unequipped_delay=[10]))
    assert (found.group, found.value.mean, found.difference) == ("unequipped", 8, None)


@pytest.mark.parametrize(
    ("figures", "warning"),
    [
        ({}, None),
        (
            {"delay": [5, 26, 29]},
            "a decrease of more than 13.8 s and an increase of more than 13.8 s",
        ),
        ({"insertion_delay": [0, 30, 0]}, "Insertion limited"),
        ({"departed": [100, 100, 90], "waiting": [0, 0, 10]}, "Insertion limited"),
        ({"teleports": [0, 1, 0]}, "teleported"),
        ({"queue_discharge": [0.8, None, 0.9]}, "left out (acc at 50%, seed 1)"),
        ({"delay": [-30, -30, -30]}, "Every seed gives the same"),
        ({"wave_amplitude": [1, None, 1], "wave_growth_rate": [0, None, 0]}, "amplitude, wave"),
    ],
)
def test_each_weakness_gets_one_warning_that_names_its_case(figures, warning):
    runs = runs_of(HALF.baseline, delay=[10, 20, 30], departed=[100] * 3)
    runs += runs_of(HALF, **{"delay": [5, 15.5, 25], "departed": [100] * 3} | figures)
    found = notes_on_runs(runs, estimate(runs), ROAD)
    assert [warning in text and "acc at 50%" in text for text in found] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("after", "words"),
    [  # Student's 4.303 for three pairs, whose differences have a deviation of 1 s
        ([19, 30, 41], "any decrease, and an increase of less than 7.52 s or more than 12.5 s"),
        ([-1, 10, 21], "any increase, and a decrease of less than 7.52 s or more than 12.5 s"),
        ([10, 21, 32], "a decrease of more than 1.48 s and an increase of more than 3.48 s"),
        ([11, None, None], "nothing, with one pair of runs"),
    ],
)
def test_a_result_says_what_its_interval_rules_out(after, words):
    runs = runs_of(HALF, delay=after) + runs_of(HALF.baseline, delay=[10, 20, 30])
    assert ruled_out(estimate(runs)[0]) == words


def test_a_users_text_is_no_formula_in_a_spreadsheet(tmp_path):
    case = Case("@law:f", 0.5, (("measure.to_edge", "-1+1"), ("controller.gain", "-0.5")))
    run = StudyRun(case, 1, "name", RunOutcome("failed", '=1+"1",\n', {"wave_speed": -4.0}))
    runs_sheet([run], ["measure.to_edge", "controller.gain"]).write(tmp_path / "runs.csv")
    with (tmp_path / "runs.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    keys = ("controller", "measure.to_edge", "reason", "controller.gain", "wave_speed", "delay")
    assert [row[key] for key in keys] == ["'@law:f", "'-1+1", '\'=1+"1",\n', "-0.5", "-4.0", ""]
    (read,) = read_rows(tmp_path / "runs.csv")
    assert [read[key] for key in keys[:3]] == ["@law:f", "-1+1", run.outcome.reason]
