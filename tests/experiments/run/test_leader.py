import numpy as np
import pytest

from sumo_rhc import InputError
from sumo_rhc.experiments.run.leader import read_profile


@pytest.fixture
def notes(tmp_path):
    def read(times, speeds, heading="speed"):
        rows = (f"{t:.2f},{v}\n" for t, v in zip(*np.broadcast_arrays(times, speeds), strict=True))
        (tmp_path / "leader.csv").write_text(f"time,{heading}\n{''.join(rows)}")
        return " ".join(read_profile(tmp_path / "leader.csv").notes)

    return read


def test_speeds_without_a_unit_are_doubted_where_no_car_drives_so(notes):
    assert notes(range(4), [39, 40, 41, 41]) == notes(range(4), [20, 24.5, 24.5, 10]) == ""
    assert "reaches 155 km/h and gains up to 2.0 m/s" in notes(range(4), [40, 41, 43, 43])
    assert "reaches 72 km/h and gains up to 6.0 m/s" in notes(range(4), [14, 14, 20, 20])
    assert notes(range(4), [14, 14, 20, 20], "speed [m/s]") == ""


@pytest.mark.parametrize(("interval", "short", "long"), [(0.1, 1.9, 2.1), (0.5, 4.9, 5.1)])
def test_a_hole_of_two_seconds_and_ten_samples_is_named(notes, interval, short, long):
    before = interval * np.arange(8)
    assert notes([*before, before[-1] + short], 10) == ""
    assert f"no speed for up to {long} s" in notes([*before, before[-1] + long], 10)


def test_one_row_is_no_profile(notes):
    with pytest.raises(InputError, match="two rows or more"):
        notes([0], 10)
