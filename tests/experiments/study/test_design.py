"""A study's cases and seeds."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.design import Case, load_design, names_of, spaced_seeds


def test_a_baseline_comes_before_its_cases_and_serves_every_time_gap():
    vary = {"controller": {"td": "1, 2"}, "ring.vehicles": 9}
    design = load_design("ring", {"controllers": "acc", "penetrations": "30%,0", "vary": vary})
    assert list(map(str, design.cases())) == [
        "baseline, ring.vehicles=9",
        "acc, controller.td=1, ring.vehicles=9 at 30%",
        "acc, controller.td=2, ring.vehicles=9 at 30%",
    ]


def test_only_laws_of_one_name_are_told_apart_by_their_folder():
    cases = [Case(law, 1.0) for law in ("/a/law.py:f", "/b/law.py:f", "/b/law.py:g")]
    expected = ["/a: law.py:f at 100%", "/b: law.py:f at 100%", "law.py:g at 100%"]
    assert list(names_of(cases).values()) == expected


def test_a_law_in_a_toml_file_is_found_from_that_file(tmp_path):
    (tmp_path / "s.toml").write_text('study.controllers = ["acc", "a.py:f", "/b.py:f", "c:f"]')
    found = load_design(tmp_path / "s.toml", {}).controllers
    assert found == ("acc", f"{tmp_path}/a.py:f", "/b.py:f", "c:f")


@pytest.mark.parametrize(
    ("chosen", "count"),
    [({}, 5), ({"seed_values": [7, 900]}, 2), ({"seed_values": [7, 900], "seeds": 3}, 3)],
)
def test_listed_seeds_give_the_count_unless_that_is_given(chosen, count):
    assert load_design("ring", chosen).seeds == count


@pytest.mark.parametrize(("controllers", "most"), [((), 10_000), ("a,b,c,d", 2500)])
def test_a_study_has_at_most_a_hundred_thousand_runs(controllers, most):
    design = {"controllers": controllers, "vary": {"ring.speed": [1, 2]}}  # and five rates
    assert load_design("ring", design | {"seeds": most}).seeds == most
    with pytest.raises(InputError, match="over the limit of 100,000"):
        load_design("ring", design | {"seeds": most + 1})


@given(st.lists(st.integers(0, 10**6), min_size=1, max_size=5, unique=True), st.integers(1, 5000))
def test_a_further_seed_shares_no_random_stream_with_any_other(first, streams):
    seeds = spaced_seeds(first, len(first) + 3, streams)
    assert list(seeds[: len(first)]) == first
    for new in seeds[len(first) :]:
        assert all(abs(new - other) >= streams for other in seeds if other != new)


def test_further_seeds_follow_the_highest_in_whole_thousands():
    assert spaced_seeds([70, 3], 4, 1000) == (70, 3, 1070, 2070)
    assert spaced_seeds([70, 3], 3, 1001) == (70, 3, 2070)
    assert spaced_seeds([70, 3], 1, 64) == (70,)


def test_no_stream_of_a_further_seed_passes_sumos_limit():
    assert spaced_seeds([2**31 - 1065], 2, 64)[1] + 64 == 2**31 - 1
    with pytest.raises(InputError, match="SUMO's limit"):
        spaced_seeds([2**31 - 1060], 2, 64)
