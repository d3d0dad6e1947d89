"""A line of known cars: who is connected to whom, and the gap that each keeps."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import Car, car_of
from sumo_rhc.control.fleet.platoons import heads_within, places
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import gap_ahead_of
from sumo_rhc.theory.mixed.vehicles import Vehicle, human_car, vehicle_of
from sumo_rhc.theory.steady import CONNECTED, Link

_MOST_LAPS = 50


@dataclass(frozen=True)
class Member:
    """One car of a line, at equilibrium."""

    car: Car
    link: Link
    follower_gap: float | None  # m, as in `gap_ahead_of`
    gap: float  # m


def line_of(
    fleet: Controller,
    driver: IdmDriver,
    equipped: Sequence[bool],
    speed: float,
    closed: bool,
    seed: int = 0,
    step: float | None = None,
) -> list[Member]:
    """Each car follows the one before. In a closed line the first follows the last, and the cars
    are named from 0; an open one is named from 1, behind a leader with no radio.
    """
    human, names = human_car(driver), range(not closed, len(equipped) + (not closed))
    cars = [
        car_of(fleet, seed, str(n)) if e else human for n, e in zip(names, equipped, strict=True)
    ]
    # A group's law stands for its cars in what it reads, which is slow to find out.
    laws = {group.name: group.controller for group in fleet.groups}
    kinds = [laws.get(car.group or "", car.controller) for car in cars]
    links = _links([law.connected for law in kinds], closed, fleet.max_platoon_size)
    followers = [*range(1, len(cars)), 0]
    paired = [
        links[behind].connected and law.cooperative and kinds[behind].cooperative
        for law, behind in zip(kinds, followers, strict=True)
    ]
    known: dict[Hashable, float] = {}

    def member(n: int, follower_gap: float | None) -> Member:
        law, link = kinds[n], links[n]
        if "place" not in law.reads:
            link = Link(link.connected, int(link.connected)) if law.listens else CONNECTED
        if (key := _key(cars[n], link, follower_gap)) not in known:
            known[key] = gap_ahead_of(cars[n].controller.stepping(step), speed, follower_gap, link)
        return Member(cars[n], link, follower_gap, known[key])

    line = [member(n, None if paired[n] else math.inf) for n in range(len(cars))]
    # A gap may depend on the follower's, so they are settled from the tail on.
    for _ in range(_MOST_LAPS if any(paired) and not (all(paired) and fleet.uniform) else 0):
        before = [each.gap for each in line]
        for n in np.flatnonzero(paired)[::-1].tolist():
            line[n] = member(n, line[followers[n]].gap)
        if np.allclose(before, [each.gap for each in line], rtol=0, atol=1e-9):
            break
    return line


def vehicles_of(line: Sequence[Member], speed: float, dynamics: Dynamics) -> list[Vehicle]:
    """Each member's linear equation of motion."""
    known: dict[Hashable, Vehicle] = {}
    vehicles = []
    for each, ahead in zip(line, [line[-1], *line[:-1]], strict=True):
        leader_lag = dynamics.of_car(ahead.car).lag
        if (key := (_key(each.car, each.link, each.follower_gap), leader_lag)) not in known:
            own = vehicle_of(each.car, speed, dynamics, each.follower_gap, each.link)
            known[key] = Vehicle(replace(own.coupling, leader_lag=leader_lag), own.gap)
        vehicles.append(known[key])
    return vehicles


def _links(radios: list[bool], closed: bool, size: int | None) -> list[Link]:
    cars, radio = np.arange(len(radios)), np.array(radios, dtype=bool)
    leader = np.where(radio & np.roll(radio, 1) & (closed | (cars > 0)), np.roll(cars, 1), -1)
    seniority = cars.astype(float)
    if size:
        leader[heads_within(size, leader, seniority, np.zeros(cars.size, bool))] = -1
    return list(map(Link, (leader >= 0).tolist(), places(leader, seniority)[0].tolist()))


def _key(car: Car, link: Link, follower_gap: float | None) -> Hashable:
    law, behind = car.controller, follower_gap and round(follower_gap, 10)
    return id(law.law), *law.parameters.values(), car.lag, car.delay, link, behind
