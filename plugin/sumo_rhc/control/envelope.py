"""The safety envelope behind a leader: the highest speed from which a car can still stop.

Distances are sums over SUMO's steps, not the textbook's v² / 2b, which is a metre off at 1 s.
"""

from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.state import Array

_TINY = 1e-9


@dataclass(frozen=True)
class Envelope:
    """For a simulation with steps of `step` seconds, and SUMO's ballistic or Euler update."""

    step: float
    ballistic: bool

    def bound(
        self,
        command: Array,
        room: Array,
        speed: Array,
        leader_speed: Array,
        brakes: Array,
        leader_brakes: Array,
    ) -> Array:
        """The commanded speeds, lowered so that each car can stop, and within its brakes.

        A car keeps two promises: to stop by ordinary braking if its leader brakes as hard, and
        by full braking whatever its leader does. It reacts within one step.

        Args:
            command: The speeds wanted for the next step, in m/s.
            room: The gaps less the gap at standstill, in m.
            speed: In m/s.
            leader_speed: In m/s.
            brakes: Two rows in m/s²: ordinary and full braking.
            leader_brakes: The same for the leaders, and no less than `brakes`.
        """
        reach = self._reach(room, speed, leader_speed, leader_brakes)
        ordinary, full = self._stopping_within(reach, brakes)
        slowest = speed - brakes * self.step
        # Behind on the first promise, as after a cut-in: catch up evenly, not with one jolt.
        if (late := (ordinary < slowest[0]).nonzero()[0]).size:
            ordinary[late] = self._braking_evenly(reach[0, late], speed[late])
        bounded: Array = np.maximum(np.minimum(np.minimum(ordinary, full), command), slowest[1])
        return bounded

    def begun_early(
        self,
        command: Array,
        room: Array,
        speed: Array,
        leader_speed: Array,
        soft: Array,
        ordinary: Array,
    ) -> Array:
        """The commands, lowered so that `soft` braking will do behind a leader of steady speed.

        To hold the first promise of `bound` takes `ordinary` · closing speed / speed. A car that
        closes in so fast that this is more than `soft` brakes softly before it gets that near.
        """
        closing, spare = command - leader_speed, ordinary - soft
        rows = (closing * spare > leader_speed * soft).nonzero()[0]
        if not (rows := rows[closing[rows] > 0]).size:
            return command
        ahead, soft, closing = leader_speed[rows], soft[rows], speed[rows] - leader_speed[rows]
        kept = ahead * (self.step + ahead * soft / (2 * ordinary[rows] * spare[rows]))
        reach = self._reach(room[rows] - kept, closing, np.zeros(rows.size), soft)
        highest = self._stopping_within(reach, soft)
        if (late := (highest < closing - soft * self.step).nonzero()[0]).size:
            highest[late] = self._braking_evenly(reach[late], closing[late])
        highest = np.maximum(highest, closing - ordinary[rows] * self.step)
        command = command.copy()
        command[rows] = np.minimum(command[rows], ahead + highest)
        return command

    def _reach(self, room: Array, speed: Array, leader_speed: Array, braking: Array) -> Array:
        """How far the car's speeds from the next step on may carry it."""
        if self.ballistic:  # its present speed still counts for half a step
            distance = leader_speed**2 / (2 * braking) + (room - speed * (self.step / 2))
        else:
            loss = braking * self.step
            steps = np.floor(leader_speed / loss)
            distance = self.step * steps * (leader_speed - loss * (steps + 1) / 2) + room
        # A finite limit spares the free road an ∞ / ∞.
        reach: Array = np.minimum(np.maximum(distance, 0.0), 1 / _TINY)
        return reach

    def _stopping_within(self, reach: Array, braking: Array) -> Array:
        """The highest v for which step · (v + (v − loss) + (v − 2 loss) + …) is within `reach`."""
        loss, total = braking * self.step, reach / self.step
        steps = np.floor(np.sqrt(0.25 + 2 * total / loss) + 0.5)
        speed: Array = total / steps + loss * (steps - 1) / 2
        return speed

    def _braking_evenly(self, reach: Array, speed: Array) -> Array:
        """The next speed at the least constant deceleration that stops within `reach`."""
        total = reach / self.step
        steps = np.floor(2 * total / speed) + 1
        following: Array = speed - 2 * (steps * speed - total) / (steps * (steps + 1))
        return np.maximum(following, 0.0)
