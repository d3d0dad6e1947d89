import pytest
from hypothesis import given
from hypothesis import strategies as st

from sumo_rhc.units import parse_share, parse_speed, parse_time


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (parse_speed, "15", 15),
        (parse_speed, " 54 KM/H ", 15),
        (parse_speed, "65mph", 65 * 1609.344 / 3600),
        (parse_share, ".3", 0.3),
        (parse_time, "1.5min", 90),
        (parse_time, "1:07:00:00.5", 31 * 3600 + 0.5),
    ],
)
def test_quantities_are_read_as_people_type_them(parse, text, value):
    assert parse(text) == pytest.approx(value)


@pytest.mark.parametrize("parse", [parse_speed, parse_share, parse_time])
@pytest.mark.parametrize("text", ["", "nan", "inf", "1,5", "7:00", "3 furlongs"])
def test_what_is_ambiguous_is_refused_with_an_example(parse, text):
    with pytest.raises(ValueError, match="such as"):
        parse(text)


@given(st.integers(0, 1000))
def test_a_percentage_is_the_very_number_of_its_fraction(permille):
    assert parse_share(f"{permille / 10}%") == parse_share(str(permille / 1000))


@given(st.integers(0, 10**6))
def test_a_clock_time_gives_its_seconds(seconds):
    assert parse_time(f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}") == seconds
