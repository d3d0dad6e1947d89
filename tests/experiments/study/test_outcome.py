from math import inf

import pytest

from sumo_rhc.experiments.study.outcome import RunOutcome, limits_of


def test_only_a_waves_speed_and_growth_can_be_negative_and_a_share_ends_at_one():
    metrics = ("predicted_wave_speed", "spatial_growth", "off_share", "delay")
    assert list(map(limits_of, metrics)) == [(-inf, inf), (-inf, inf), (0, 1), (0, inf)]


@pytest.mark.parametrize(
    ("figures", "status"),
    [({"delay": 3.5}, "complete"), ({"delay": "3.5"}, "pending"), ({"dealy": 3.5}, "pending")],
)
def test_a_damaged_run_is_still_to_do(tmp_path, figures, status):
    RunOutcome("complete", figures=figures).save(tmp_path)
    assert RunOutcome.load(tmp_path).status == status
