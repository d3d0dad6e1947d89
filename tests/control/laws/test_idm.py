import math

import pytest
from pytest import approx

from sumo_rhc import State
from sumo_rhc.control.laws.idm import IdmDriver

DRIVER = {"acceleration": 1.6, "deceleration": 2.5, "time_gap": 1.5, "standstill_gap": 3}
DRIVER |= {"free_speed": 30, "exponent": 3}


def treiber(gap, speed, leader):
    desired = 3 + max(0, 1.5 * speed + speed * (speed - leader) / 4)
    return 1.6 * (1 - (speed / 30) ** 3 - (desired / gap) ** 2)


def sumos_step(gap, speed, leader):
    """The mean acceleration over 0.9 s, in three parts, as in SUMO's MSCFModel_IDM."""
    new = speed
    for _ in range(3):
        new += 0.3 * treiber(gap, new, leader)
        gap -= max(0, 0.3 * (new - leader))
    return (new - speed) / 0.9


@pytest.mark.parametrize(("gap", "speed", "leader"), [(25, 12, 9), (25, 12, 14), (9, 5, 25)])
def test_the_driver_is_treibers(gap, speed, leader):
    state = State.of(gap, leader - speed, speed, 99)
    assert IdmDriver(**DRIVER)(state) == approx(treiber(gap, speed, leader))


def test_in_a_long_step_it_is_the_mean_of_sumos_answers_to_closing_and_opening():
    gap, small = 21 / math.sqrt(1 - 0.4**3), 1e-5
    opening, closing = (sumos_step(gap, 12, 12 + change) for change in (small, -small))
    found = IdmDriver(**DRIVER, substeps=3, step=0.9)(State.of(gap, small, 12, 99))
    assert found == approx((opening - closing) / 2, rel=1e-3)
