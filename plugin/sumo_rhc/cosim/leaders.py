"""Who drives ahead of whom, and how far."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, count
from operator import ne
from sys import intern

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Mask
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.roster import Indices, Roster

_PATH_TOLERANCE = 10.0  # m; the lanes across one junction differ in length


@dataclass(slots=True)
class Ahead:
    """A car with no leader follows itself, at an infinite gap."""

    gap: Array  # m, bumper to bumper
    speed: Array  # m/s
    row: Indices  # the leader's row in the roster, or −1 if it is not equipped


def read_leaders(link: Link, ids: Sequence[str], sensor_range: float) -> tuple[list[str], Array]:
    """The vehicle that SUMO sees ahead of each, or "", and the gap to it less the car's minGap."""
    pairs = list(chain.from_iterable(link.read("getLeader", ids, max(sensor_range, SENSOR_RANGE))))
    return pairs[::2], np.fromiter(pairs[1::2], float, len(ids))


def _is_in_oncoming_lane(link: Link, name: str, edge: str) -> bool | None:
    """SUMO then has it on an edge that is not its route's. Inside a junction, nobody can tell."""
    vehicle = link.vehicle
    return None if edge[:1] == ":" else edge != vehicle.getRoute(name)[vehicle.getRouteIndex(name)]


def is_on_path(link: Link, car: str, other: str, gap: float) -> bool:
    """Whether `other` is `gap` ahead along the car's route, and drives the same way.

    SUMO also names foes at junctions, and vehicles that overtake towards the car. To a car that
    overtakes in the oncoming lane, it names one behind.
    """
    if not other or other == car or gap <= 0:
        return False
    vehicle = link.vehicle
    own_edge, edge = vehicle.getRoadID(car), vehicle.getRoadID(other)
    if _is_in_oncoming_lane(link, car, own_edge) or _is_in_oncoming_lane(link, other, edge):
        return False
    if edge == own_edge:
        return True
    # SUMO measures to the edge's first lane, which inside a junction may be the shorter one.
    position = min(max(vehicle.getLanePosition(other), 0.0), link.lane.getLength(f"{edge}_0"))
    distance = vehicle.getDrivingDistance(car, edge, position)
    return bool(0 <= distance < gap + vehicle.getLength(other) + _PATH_TOLERANCE)


def look_ahead(
    link: Link, roster: Roster, speed: Array, sensor_range: float, on_change: Callable[[str], None]
) -> Ahead:
    """`on_change` is called with each car that follows another vehicle than a step ago."""
    ids, vehicle = roster.ids, link.vehicle
    names, gap = read_leaders(link, ids, sensor_range)
    # A leader stays one. A closer look goes to new names, to foes, which may merge, and to
    # leaders that are now alongside, as they can be with sublanes.
    doubtful = set(compress(count(), map(ne, names, roster.named)))
    doubtful.update(map(roster.row_of.__getitem__, roster.facing_foes | roster.overtaking))
    doubtful.update((gap + roster.gap_offset <= 0).nonzero()[0].tolist())
    for row in doubtful:
        car, named = ids[row], intern(names[row])
        min_gap = vehicle.getMinGap(car)
        follows = is_on_path(link, car, named, gap[row] + min_gap)
        (roster.facing_foes.add if named and not follows else roster.facing_foes.discard)(car)
        roster.named[row], roster.gap_offset[row] = named, min_gap if follows else np.inf
        overtaking = not follows and _is_in_oncoming_lane(link, car, vehicle.getRoadID(car))
        if overtaking is None:
            roster.named[row] = None  # so that it is asked again
        else:
            (roster.overtaking.add if overtaking else roster.overtaking.discard)(car)
        if (leader := named if follows else car) != roster.followed[row]:
            roster.followed[row] = leader
            braking = max(vehicle.getEmergencyDecel(leader), roster.braking[1, row])
            roster.leader_braking[1, row] = braking
            on_change(car)
    rows = roster.rows(roster.followed)
    leader_speed = speed[rows]
    strangers = (rows < 0).nonzero()[0]
    names = list(map(roster.followed.__getitem__, strangers.tolist()))
    leader_speed[strangers] = link.numbers("getSpeed", names)
    return Ahead(gap + roster.gap_offset, leader_speed, rows)


def followers(ahead: Ahead, able: Mask) -> Indices:
    """The row of each car's follower, or −1, counting only pairs in which both are `able`."""
    behind = (able & able[ahead.row] & (ahead.row >= 0) & (ahead.gap < np.inf)).nonzero()[0]
    result = np.full(able.size, -1)
    result[ahead.row[behind]] = behind
    if np.count_nonzero(result >= 0) < behind.size:  # at a merge, the nearer of two counts
        behind = behind[np.argsort(-ahead.gap[behind], kind="stable")]
        result[ahead.row[behind]] = behind
    return result
