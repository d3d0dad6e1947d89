import math

import pytest
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.errors import InputError
from sumo_rhc.theory.dynamics import Dynamics


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"lag": -1.0}, r"hardware\.lag"),
        ({"delay": math.nan}, r"hardware\.delay"),
        ({"step": 0.1, "delay": 0.25}, "whole number of steps"),
        ({"step": 0.1, "latency": 0.25, "interpolated": True}, "whole number of steps"),
        ({"step": 0.0}, "step length"),
    ],
)
def test_impossible_dynamics_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        Dynamics(**values)


def test_a_cars_own_hardware_overrules_the_fleets_and_may_fall_between_steps():
    common, law = Dynamics(0.1, False, 0.35, 0.2, 0.1), Controller.load("acc")
    assert common.of_car(Car(None, law)) == common
    assert common.of_car(Car(None, law, 0.0, 0.25)) == Dynamics(0.1, False, 0.0, 0.25, 0.1, True)
    assert common.without_hardware == Dynamics(0.1, False)


def test_an_actuator_goes_half_the_way_in_its_half_life():
    assert Dynamics(lag=0.7).actuator_response(0.7 * math.log(2)) == approx(0.5)
    assert Dynamics().actuator_response(0.1) == 1
