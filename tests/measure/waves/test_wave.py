from math import pi

import pytest

from sumo_rhc.measure.waves.wave import undersampled


@pytest.mark.parametrize(("cars", "longest"), [(3, 2), (8, 2), (28, 7)])
def test_a_record_may_take_two_seconds_or_a_quarter_for_each_car_in_a_wave(cars, longest):
    assert undersampled(longest, 2 * pi / cars) is None
    assert f"use {longest} s or less" in undersampled(longest + 0.01, 2 * pi / cars)
