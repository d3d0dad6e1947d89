"""What connected cars learn from each other by radio."""

from typing import Any

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.hardware import Hardware, Radio
from sumo_rhc.control.fleet.platoons import heads_within, places
from sumo_rhc.control.state import Array, Indices, Mask
from sumo_rhc.cosim.decision.columns import Columns


class Neighbours:
    """Gives the fields of the state that come from the car ahead and the car behind."""

    def __init__(self, fleet: Controller, hardware: Hardware, step: float, seed: int) -> None:
        self._fleet, self._radio = fleet, Radio(hardware, step, seed)
        self.shapes: dict[str, tuple[int, ...]] = {}
        if fleet.cooperative:
            self.shapes["heard"] = self._radio.memory_shape
        if fleet.listens:
            self.shapes["broadcast"] = self._radio.broadcast_shape
        if fleet.max_platoon_size:
            self.shapes["place"] = ()

    def strings(
        self, leader: Indices, serial: Array, columns: Columns
    ) -> tuple[Indices, Indices | None]:
        """The links to a connected `leader` that the size limit leaves, and each car's place."""
        if size := self._fleet.max_platoon_size:
            heads = heads_within(size, leader, serial, columns["place"] == 0)
            leader = np.where(heads, -1, leader)
            columns["place"][:] = place = places(leader, serial)[0]
            return leader, place
        return leader, places(leader, serial)[0] if "place" in self._fleet.reads else None

    def from_leaders(
        self, values: tuple[Array, Array], leader: Indices, serial: Array, columns: Columns
    ) -> dict[str, Any]:
        """`values` are each car's acceleration and command in the step before."""
        connected, heard = self._radio.listen(values, leader, serial, columns["broadcast"])
        acceleration, command = (np.where(connected, value, 0.0) for value in heard)
        return {
            "leader_connected": connected,
            "leader_acceleration": acceleration,
            "leader_command": command,
        }

    def from_followers(
        self, own: tuple[Array, Array, Array], follower: Indices, serial: Array, columns: Columns
    ) -> dict[str, Any]:
        """`own` is each car's gap, relative speed and speed."""
        cooperating, heard = self._radio.receive(own, follower, serial, columns["heard"])
        mirrored = zip(heard, (own[0], np.zeros(follower.size), own[2]), strict=True)
        gap, relative_speed, speed = (np.where(cooperating, *pair) for pair in mirrored)
        return {
            "cooperating": cooperating,
            "follower_gap": gap,
            "follower_relative_speed": relative_speed,
            "follower_speed": speed,
        }


def followers(leader: Indices, gap: Array, able: Mask) -> Indices:
    """The row of each car's follower, or −1, counting only pairs in which both are `able`."""
    behind = (able & able[leader] & (leader >= 0)).nonzero()[0]
    result = np.full(able.size, -1)
    result[leader[behind]] = behind
    if np.count_nonzero(result >= 0) < behind.size:  # at a merge, the nearer of two counts
        behind = behind[np.argsort(-gap[behind], kind="stable")]
        result[leader[behind]] = behind
    return result
