"""One step of the fleet: sense, decide, actuate."""

import math
from dataclasses import replace

import numpy as np

from sumo_rhc.control.envelope import safe_speed
from sumo_rhc.control.hardware import Radio, Sensors
from sumo_rhc.control.state import Array, Mask, State, in_following_mode
from sumo_rhc.cosim import handover
from sumo_rhc.cosim.census import Census, Changes
from sumo_rhc.cosim.fitting import Fitter
from sumo_rhc.cosim.leaders import Ahead, followers, look_ahead
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.plan import FleetPlan, FleetSummary
from sumo_rhc.cosim.roster import Mode, Roster
from sumo_rhc.cosim.zones import Zones
from sumo_rhc.errors import InputError

_RELEASE = -1.0  # the speed that gives a car back to SUMO
_OVERRIDE = 1e-7  # m/s; a smaller difference from the law's speed is rounding


class Fleet:
    """The equipped cars of one running SUMO. Call `step` at the start and after every step."""

    def __init__(self, link: Link, plan: FleetPlan) -> None:
        self._link, self._plan = link, plan
        self.census = Census(link, plan)
        self._step = step = self.census.step_length
        self._sensors = Sensors(plan.hardware, step, plan.seed)
        self._radio = Radio(plan.hardware, step, plan.seed)
        self.roster = Roster(sensed=self._sensors.memory_shape, heard=self._radio.memory_shape)
        self._fitter = Fitter(link, plan, self.roster, step)
        zoned = plan.min_speed_limit or plan.edges
        self._zones = Zones(link, plan.min_speed_limit, plan.edges) if zoned else None
        self._next_poll = -math.inf
        # What the last step did to each car on the roster.
        self.achieved: Array = np.zeros(0)  # m/s²; NaN for a car that has just joined
        self.overridden: Mask = np.zeros(0, bool)
        self.restart_shares()

    def restart_shares(self) -> None:
        self._steps_in_mode = np.zeros(len(Mode), np.int64)
        self._steps_overridden = 0

    def step(self, skipped: bool = False) -> None:
        """`skipped` says that SUMO was told to run until some time, not for one step."""
        steps = self.census.advance()
        if steps == 0:
            return
        if steps > 1 and skipped and self.roster.ids:
            raise InputError(
                "SUMO made several steps at once, so the equipped cars drove blind. "
                "Call simulationStep() with no argument."
            )
        if steps == 1:
            self._enrol(self.census.after_step())
        else:
            self._next_poll = -math.inf
            self._enrol(self.census.recount())
        try:
            speed = self._link.numbers("getSpeed", self.roster.ids)
        except self._link.error:  # the user's own loop removed a car
            self._enrol(self.census.recount())
            speed = self._link.numbers("getSpeed", self.roster.ids)
        if speed.size:
            self._drive(speed)

    def summary(self) -> FleetSummary:
        counts = self.census.summary()
        if not (total := int(self._steps_in_mode.sum())):
            return counts
        in_mode = self._steps_in_mode.tolist()
        by_law = sum(in_mode[: Mode.HANDOVER]) - self._steps_overridden
        return replace(
            counts,
            law_share=by_law / total,
            override_share=self._steps_overridden / total,
            handover_share=in_mode[Mode.HANDOVER] / total,
            off_share=in_mode[Mode.OFF] / total,
            cooperating_share=in_mode[Mode.COOPERATING] / total,
        )

    def _enrol(self, changes: Changes) -> None:
        for name in changes.gone:
            self._fitter.forget(name)
        for name in changes.off_road:
            self._fitter.release(name)
        for name in changes.on_road:
            self._fitter.take(name)

    def _drive(self, speed: Array) -> None:
        plan, cars, step = self._plan, self.roster.cars, self._step
        self._review(speed)
        driving = self._law_drives()
        ahead = look_ahead(self._link, self.roster, speed, plan.hardware.sensor_range)
        relative_speed = ahead.speed - speed
        state, mode = self._perceive(ahead, relative_speed, speed, driving)
        asked = acceleration = plan.controller(state)
        if plan.hardware.lag:
            acceleration = plan.hardware.lagged(asked, np.nan_to_num(self.achieved), step)
        command = law_speed = np.maximum(speed + acceleration * step, 0.0)
        if plan.envelope:
            command = self._within_envelope(law_speed, speed, ahead)
            self._fitter.ignore_leaders(ahead, driving)
        self._fitter.fit_min_gaps(ahead, relative_speed, driving)
        cars["speed"], cars["asked"], cars["law_speed"], cars["mode"] = (
            speed,
            asked,
            law_speed,
            mode,
        )
        if (idle := (~driving).nonzero()[0]).size:
            command[idle] = _RELEASE
            cars["asked"][idle] = cars["law_speed"][idle] = np.nan
            cars["mode"][idle] = np.where(cars["engaged"][idle], Mode.HANDOVER, Mode.OFF)
        self._link.set_speeds(self.roster.ids, command)

    def _review(self, speed: Array) -> None:
        """Count from what the cars really did, so that SUMO's silent overrides count too."""
        cars = self.roster.cars
        self.achieved = (speed - cars["speed"]) / self._step
        self.overridden = abs(speed - cars["law_speed"]) > _OVERRIDE
        self._steps_overridden += int(np.count_nonzero(self.overridden))
        self._steps_in_mode += np.bincount(cars["mode"] + 1, minlength=len(Mode) + 1)[1:]

    def _law_drives(self) -> Mask:
        ids, cars, time = self.roster.ids, self.roster.cars, self.census.time
        if self._zones:
            engaged = self._zones.engaged(ids, cars["engaged"])
            for row in (engaged != cars["engaged"]).nonzero()[0].tolist():
                self._fitter.switch(ids[row], on=engaged[row])
            cars["engaged"] = engaged
        if self._plan.handover and time >= self._next_poll:
            self._next_poll = time + handover.POLL_INTERVAL - self._step / 2
            rows = self.roster.rows(handover.cars_in_blocked_changes(self._link))
            cars["handover_until"][rows[rows >= 0]] = self._next_poll
        driving: Mask = cars["engaged"] & (cars["handover_until"] < time)
        return driving

    def _perceive(
        self, ahead: Ahead, relative_speed: Array, speed: Array, driving: Mask
    ) -> tuple[State, Mask | Array]:
        """What the law gets to see, and each car's `Mode` under it."""
        law, cars = self._plan.controller, self.roster.cars
        allowed = self._link.numbers("getAllowedSpeed", self.roster.ids)
        free_speed = np.minimum(allowed, law.v0)
        gap, relative_speed, speed = self._sensors.read(
            ahead.gap, relative_speed, speed, cars["sensed"]
        )
        gap = np.maximum(gap, max(law.s0 / 50, 0.01))  # or exp(s0/s) overflows
        following = in_following_mode(gap, free_speed, law.td, law.s0)
        own = gap, relative_speed, speed.copy()  # a law may write to its arrays
        if not law.cooperative:
            alone = np.zeros(gap.size, bool)
            return State(*own, free_speed, alone, gap, np.zeros(gap.size), own[2]), following
        behind = followers(ahead, driving & following)
        cooperating, heard = self._radio.receive(own, behind, cars["serial"], cars["heard"])
        mirrored = zip(heard, (gap, 0.0, speed), strict=True)
        follower = (np.where(cooperating, theirs, mine) for theirs, mine in mirrored)
        return State(*own, free_speed, cooperating, *follower), following + 1 * cooperating

    def _within_envelope(self, law_speed: Array, speed: Array, ahead: Ahead) -> Array:
        """Within the car's abilities, and able to stop whether its leader brakes gently or not."""
        cars, step = self.roster.cars, self._step
        own = np.array([cars["braking"], cars["emergency_braking"]])
        leaders = np.array([own[0], cars["leader_emergency_braking"]])
        room = ahead.gap - self._plan.controller.s0
        safe = safe_speed(room, speed, ahead.speed, own, leaders, step)
        highest = np.minimum(np.minimum(safe[0], safe[1]), speed + cars["acceleration"] * step)
        return np.maximum(np.minimum(law_speed, highest), speed - own[1] * step)
