"""Each equipped car's speed, its leader, and the gap between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, compress, count
from operator import ne
from sys import intern

import numpy as np

from sumo_rhc.control.state import SENSOR_RANGE, Array, Indices
from sumo_rhc.cosim.roster import Roster
from sumo_rhc.cosim.sensing.devices import Devices
from sumo_rhc.cosim.sensing.sublanes import has_sublanes, look_past_neighbours
from sumo_rhc.cosim.sumo.link import Link

_PATH_TOLERANCE = 10.0  # m; the lanes across one junction differ in length


@dataclass(slots=True)
class Sensed:
    """True values, for each car on the roster. With no leader, it follows itself at no end."""

    speed: Array  # m/s
    previous_speed: Array  # m/s; NaN for a car that has just joined
    allowed_speed: Array  # m/s
    gap: Array  # m, bumper to bumper
    leader_speed: Array  # m/s
    leader_row: Indices  # −1 if the leader is not equipped
    with_new_leader: list[str]


class Leaders:
    def __init__(
        self,
        link: Link,
        roster: Roster,
        sensor_range: float,
        devices: Devices,
        overlooks: Callable[[str, str], bool],
    ) -> None:
        """`overlooks` tells whether the user wants a car not to follow another vehicle."""
        self._link, self._roster, self._range = link, roster, sensor_range
        self._devices, self._overlooks, self._sublanes = devices, overlooks, has_sublanes(link)
        self.facing_foes: set[str] = set()  # the vehicle that SUMO names is not on the car's path
        self.overtaking: set[str] = set()  # in the oncoming lane

    def sense(self) -> Sensed:
        link, roster = self._link, self._roster
        speed, previous = link.numbers("getSpeed", roster.ids), roster.speed.copy()
        roster.speed[:] = speed
        names, gap = read_leaders(link, roster.ids, self._range, self._sublanes)
        # A leader stays one. A closer look goes to new names, to foes, which may merge, and to
        # leaders that are now alongside, as they can be with sublanes.
        doubtful = set(compress(count(), map(ne, names, roster.named)))
        doubtful.update(map(roster.row_of.__getitem__, self.facing_foes | self.overtaking))
        doubtful.update((gap + roster.gap_offset <= 0).nonzero()[0].tolist())
        changed = [roster.ids[row] for row in doubtful if self._examine(row, names[row], gap[row])]
        rows = roster.rows(roster.followed)
        leader_speed = speed[rows]
        strangers = (rows < 0).nonzero()[0]
        names = list(map(roster.followed.__getitem__, strangers.tolist()))
        leader_speed[strangers] = link.numbers("getSpeed", names)
        allowed = link.numbers("getAllowedSpeed", roster.ids)
        for name in self._devices.cars["friction"]:
            if name in roster.row_of:
                allowed[roster.row_of[name]] *= self._devices.grip(name)
        gap += roster.gap_offset
        return Sensed(speed, previous, allowed, gap, leader_speed, rows, changed)

    def min_gap_changed(self, name: str) -> None:
        """Recompute the gap: SUMO reports it net of minGap."""
        self._roster.named[self._roster.row_of[name]] = None

    def read_brakes(self) -> None:
        """Of every leader. Otherwise they are read only when it becomes one."""
        link, roster = self._link, self._roster
        brakes = (link.numbers(key, roster.followed) for key in ("getDecel", "getEmergencyDecel"))
        roster.leader_emergency_deceleration[:] = np.maximum(*brakes)

    def lose_leader(self, name: str) -> None:
        """The car follows nobody until the next reading."""
        row = self._roster.row_of[name]
        self._roster.named[row], self._roster.followed[row] = None, name

    def forget(self, name: str) -> None:
        self.facing_foes.discard(name)
        self.overtaking.discard(name)

    def _examine(self, row: int, named: str, net_gap: float) -> bool:
        """Whether the car follows another vehicle than a step ago."""
        link, roster, vehicle = self._link, self._roster, self._link.vehicle
        car, named = roster.ids[row], intern(named)
        min_gap = vehicle.getMinGap(car)
        follows = is_on_path(link, car, named, net_gap + min_gap) and not self._overlooks(
            car, named
        )
        (self.facing_foes.add if named and not follows else self.facing_foes.discard)(car)
        roster.named[row], roster.gap_offset[row] = named, min_gap if follows else np.inf
        overtaking = not follows and is_in_oncoming_lane(link, car, vehicle.getRoadID(car))
        if overtaking is None:
            roster.named[row] = None  # so that it is asked again
        else:
            (self.overtaking.add if overtaking else self.overtaking.discard)(car)
        if (leader := named if follows else car) == roster.followed[row]:
            return False
        roster.followed[row] = leader
        roster.leader_emergency_deceleration[row] = link.hardest_braking(leader)
        return True


def read_leaders(
    link: Link, ids: Sequence[str], sensor_range: float, sublanes: bool
) -> tuple[list[str], Array]:
    """The vehicle that SUMO sees ahead of each, or "", and the gap to it less the car's minGap."""
    reach = max(sensor_range, SENSOR_RANGE)
    pairs = list(chain.from_iterable(link.read("getLeader", ids, reach)))
    names, gaps = pairs[::2], np.fromiter(pairs[1::2], float, len(ids))
    if sublanes:
        look_past_neighbours(link, ids, names, gaps, reach)
    return names, gaps


def is_in_oncoming_lane(link: Link, name: str, edge: str) -> bool | None:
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
    if is_in_oncoming_lane(link, car, own_edge) or is_in_oncoming_lane(link, other, edge):
        return False
    if edge[:1] == ":" and _merges_from_the_side(link, car, other):
        return False
    if edge == own_edge:
        return True
    # SUMO measures to the edge's first lane, which inside a junction may be the shorter one.
    position = min(max(vehicle.getLanePosition(other), 0.0), link.lane.getLength(f"{edge}_0"))
    distance = vehicle.getDrivingDistance(car, edge, position)
    return bool(0 <= distance < gap + vehicle.getLength(other) + _PATH_TOLERANCE)


def _merges_from_the_side(link: Link, car: str, other: str) -> bool:
    """Two lanes of a road that merge in a junction, as at a zipper, are one edge there."""
    vehicle, lanes = link.vehicle, link.lane
    lane = vehicle.getLaneID(other)
    if link.edge.getLaneNumber(edge := lanes.getEdgeID(lane)) == 1:
        return False
    path = vehicle.getLaneID(car), *(each[4] for each in vehicle.getNextLinks(car))
    own = next((each for each in path if each.rpartition("_")[0] == edge), lane)
    return bool(own != lane and lanes.getLinks(own)[0][0] == lanes.getLinks(lane)[0][0])
