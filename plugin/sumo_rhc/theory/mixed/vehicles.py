"""The kinds of vehicle in mixed traffic, each at its own equilibrium gap."""

import math
from dataclasses import dataclass

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.idm import IdmDriver
from sumo_rhc.theory.coupling import Coupling
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import driver_controller
from sumo_rhc.theory.gradients import linearise


@dataclass(frozen=True)
class Vehicle:
    coupling: Coupling
    gap: float  # m


def vehicle_of(
    controller: Controller, speed: float, dynamics: Dynamics, follower_gap: float | None
) -> Vehicle:
    point = linearise(controller, speed, follower_gap)
    return Vehicle(Coupling(point.closing, dynamics), point.gap)


def human_of(driver: IdmDriver, speed: float, dynamics: Dynamics) -> Vehicle:
    return vehicle_of(driver_controller(driver), speed, dynamics.without_hardware, math.inf)


def platoon_of(
    controller: Controller, speed: float, dynamics: Dynamics, size: int
) -> list[Vehicle]:
    """A platoon's members from its tail on. The tail has nobody to cooperate with."""
    members: list[Vehicle] = []
    known: dict[float, Vehicle] = {}
    behind = math.inf
    for _ in range(size):
        if behind not in known:
            known[behind] = vehicle_of(controller, speed, dynamics, behind)
        members.append(known[behind])
        behind = members[-1].gap
    return members
