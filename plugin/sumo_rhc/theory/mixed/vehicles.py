"""The kinds of vehicle in mixed traffic, each at its own equilibrium gap."""

import math
from dataclasses import dataclass

from sumo_rhc.control.fleet.groups import Car
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.theory.coupling import Coupling
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import driver_controller
from sumo_rhc.theory.gradients import linearise
from sumo_rhc.theory.steady import CONNECTED, Link


@dataclass(frozen=True)
class Vehicle:
    coupling: Coupling
    gap: float  # m


def vehicle_of(
    car: Car, speed: float, dynamics: Dynamics, follower_gap: float | None, link: Link = CONNECTED
) -> Vehicle:
    point = linearise(car.controller, speed, follower_gap, link, dynamics.step)
    return Vehicle(Coupling.of(point, dynamics.of_car(car)), point.gap)


def human_car(driver: IdmDriver) -> Car:
    return Car(None, driver_controller(driver), lag=0.0, delay=0.0)


def human_of(driver: IdmDriver, speed: float, dynamics: Dynamics) -> Vehicle:
    return vehicle_of(human_car(driver), speed, dynamics, math.inf)
