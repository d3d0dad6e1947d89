"""Who drives ahead of whom, and how far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.roster import Indices, Roster

_PATH_TOLERANCE = 10.0  # m; the lanes across one junction differ in length


@dataclass(frozen=True)
class Ahead:
    """With no leader, the gap is infinite and the leader's speed is the car's own."""

    gap: Array  # m, bumper to bumper
    speed: Array  # m/s
    row: Indices  # the leader's row in the roster, or −1
    changed: Mask  # SUMO names another vehicle than a step ago


def read_leaders(
    link: Link, ids: Sequence[str], min_gaps: Array, sensor_range: float
) -> tuple[tuple[str, ...], Array]:
    """The vehicle that SUMO sees ahead of each, or "", and the gap to it."""
    names, gaps = zip(*link.read("getLeader", ids, max(sensor_range, SENSOR_RANGE)), strict=True)
    return names, np.fromiter(gaps, float, len(ids)) + min_gaps  # SUMO leaves out minGap


def is_on_path(link: Link, car: str, other: str, gap: float) -> bool:
    """Whether `other` is `gap` ahead along the car's route. SUMO also names foes at junctions."""
    if not other or other == car or gap <= 0:
        return False
    vehicle = link.vehicle
    edge = vehicle.getRoadID(other)
    if edge == vehicle.getRoadID(car):
        return True
    distance = vehicle.getDrivingDistance(car, edge, vehicle.getLanePosition(other))
    return bool(0 <= distance < gap + vehicle.getLength(other) + _PATH_TOLERANCE)


def look_ahead(link: Link, roster: Roster, speed: Array, sensor_range: float) -> Ahead:
    ids, cars = roster.ids, roster.cars
    names, gap = read_leaders(link, ids, cars["min_gap"], sensor_range)
    leaders = np.fromiter(names, object, len(names))
    changed = leaders != cars["leader"]
    following = cars["following"]
    # A leader stays one, so only new names and foes, which may merge, need a closer look.
    for row in (changed | ~following).nonzero()[0].tolist():
        if name := names[row]:
            following[row] = is_on_path(link, ids[row], name, gap[row])
            braking = max(link.vehicle.getEmergencyDecel(name), cars["emergency_braking"][row])
            cars["leader_emergency_braking"][row] = braking
        else:
            following[row] = False
    cars["leader"] = leaders
    found = following & (gap > 0)  # with sublanes, a "leader" may be alongside
    rows = np.where(found, roster.rows(names), -1)
    leader_speed = np.where(found, speed[rows], speed)
    strangers = (found & (rows < 0)).nonzero()[0]
    leader_speed[strangers] = link.numbers("getSpeed", leaders[strangers].tolist())
    return Ahead(np.where(found, gap, np.inf), leader_speed, rows, changed)


def followers(ahead: Ahead, able: Mask) -> Indices:
    """The row of each car's follower, or −1, counting only pairs in which both are `able`."""
    behind = (able & able[ahead.row] & (ahead.row >= 0)).nonzero()[0]
    result = np.full(able.size, -1)
    result[ahead.row[behind]] = behind
    if np.count_nonzero(result >= 0) < behind.size:  # at a merge, the nearer of two counts
        behind = behind[np.argsort(-ahead.gap[behind], kind="stable")]
        result[ahead.row[behind]] = behind
    return result
