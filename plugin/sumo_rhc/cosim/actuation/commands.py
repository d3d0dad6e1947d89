"""From the law's acceleration to the speed that each car is told to drive."""

from itertools import compress

import numpy as np

from sumo_rhc.control.envelope import Envelope
from sumo_rhc.control.state import Array, Mask
from sumo_rhc.cosim.actuation.car_settings import CarSettings
from sumo_rhc.cosim.actuation.idm_safe_speed import IdmSafeSpeed
from sumo_rhc.cosim.roster import Roster
from sumo_rhc.cosim.sensing.leaders import Sensed
from sumo_rhc.cosim.sumo.demand_files import UpdateMethod
from sumo_rhc.cosim.sumo.link import Link

_ROUNDING = 1e-7  # m/s


class Commands:
    def __init__(
        self,
        link: Link,
        roster: Roster,
        settings: CarSettings,
        envelope: bool,
        update: UpdateMethod,
    ) -> None:
        self._link, self._roster, self._envelope = link, roster, envelope
        self._update = update
        self._soft_brakes = False  # whether any car so far had them
        self._idm = IdmSafeSpeed(link, roster, settings)

    def take(self, name: str) -> None:
        if self._envelope:
            roster, row = self._roster, self._roster.row_of[name]
            self._soft_brakes |= bool(roster.own_deceleration[row] < roster.deceleration[row])
            self._idm.take(name)

    def forget(self, name: str) -> None:
        self._idm.free.pop(name, None)

    def overridden(self, sensed: Sensed) -> Mask:
        """In the step before. Judged by what the cars did, so that SUMO's overrides count too."""
        return abs(sensed.speed - self._roster.law_speed) > _ROUNDING

    def beyond_brakes(self, achieved: Array) -> Mask:
        """In the step before. SUMO's safe speed knows no bounds for a commanded car."""
        return achieved < -self._roster.emergency_deceleration - _ROUNDING / self._link.step_length

    def limited(self, asked: Array, sensed: Sensed, driven: Mask) -> Mask:
        """By safety.max_deceleration. A car that halts within the step anyway loses nothing."""
        limit = self._roster.max_deceleration
        return driven & (asked < -limit) & (sensed.speed > limit * self._link.step_length)

    def send(self, acceleration: Array, sensed: Sensed, driven: Mask, limited: Mask) -> None:
        roster = self._roster
        # Never negative: that would give the car back to SUMO.
        command = np.maximum(sensed.speed + acceleration * self._link.step_length, 0.0)
        roster.law_speed[:] = np.where(driven, command, np.nan)
        roster.law_speed[limited] = -1.0  # no speed that the car reaches is what the law asked
        if self._idm.free:
            command = self._idm.let_go(command, sensed, driven)
        roster.wanted_speed[:] = command
        if self._envelope:
            command = self._within_envelope(command, sensed)
        self._link.set_speeds(list(compress(roster.ids, driven.tolist())), command[driven])

    def revised(self, sensed: Sensed) -> Array:
        """The commands for a second reading within one step. The law's accelerations stay."""
        roster, jump = self._roster, sensed.speed - sensed.previous_speed
        for speed in (roster.law_speed, roster.wanted_speed):
            speed[:] = np.where(speed < 0, speed, np.maximum(speed + jump, 0.0))
        command = roster.wanted_speed
        return self._within_envelope(command, sensed) if self._envelope else command

    def at_risk(self, sensed: Sensed) -> Mask:
        """The cars that could no longer stop in time after a step at full acceleration."""
        roster, step = self._roster, self._link.step_length
        fastest, room = sensed.speed + roster.acceleration * step, sensed.gap - roster.s0
        brakes = np.array([roster.emergency_deceleration] * 2)
        leaders = np.fmax(brakes, roster.leader_emergency_deceleration)
        envelope, ahead = Envelope(step, self._update.ballistic), sensed.leader_speed
        return envelope.bound(fastest, room, sensed.speed, ahead, brakes, leaders) < fastest

    def _within_envelope(self, command: Array, sensed: Sensed) -> Array:
        """Within the car's abilities, and able to stop whether its leader brakes gently or not."""
        roster, speed, step = self._roster, sensed.speed, self._link.step_length
        comfortable = speed - roster.own_deceleration * step
        legal = np.maximum(sensed.allowed_speed, comfortable)
        command = np.minimum(command, np.minimum(legal, speed + roster.acceleration * step))
        envelope, room = Envelope(step, self._update.ballistic), sensed.gap - roster.s0
        brakes = np.array([roster.deceleration, roster.emergency_deceleration])
        leaders = np.array([brakes[0], np.fmax(brakes[1], roster.leader_emergency_deceleration)])
        ahead = sensed.leader_speed
        if self._soft_brakes:
            soft = roster.own_deceleration
            command = envelope.begun_early(command, room, speed, ahead, soft, brakes[0])
        bounded = envelope.bound(command, room, speed, ahead, brakes, leaders)
        # After a cut-in by a vehicle with stronger brakes, drop back gently unless it uses them.
        if (rows := (bounded < comfortable).nonzero()[0]).size:
            names = [roster.followed[row] for row in rows.tolist()]
            braking = -self._link.numbers("getAcceleration", names)
            rows = rows[braking <= roster.own_deceleration[rows]]
            own = brakes[:, rows]
            alike = envelope.bound(command[rows], room[rows], speed[rows], ahead[rows], own, own)
            bounded[rows] = np.maximum(bounded[rows], np.minimum(alike, comfortable[rows]))
        return bounded
