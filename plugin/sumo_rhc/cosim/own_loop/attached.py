"""The fleet inside a user's own TraCI loop."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from traci import StepListener

from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.own_loop.other_clients import OtherClients
from sumo_rhc.cosim.own_loop.revision import Revision
from sumo_rhc.cosim.own_loop.simpla_types import hide_own_types_from_simpla
from sumo_rhc.cosim.own_loop.user_commands import UserCommands
from sumo_rhc.cosim.plan import FleetPlan, FleetSummary
from sumo_rhc.cosim.sumo.backends import link_to, version_note, version_of
from sumo_rhc.cosim.sumo.link import STEP, Command, Link
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.scenario.sumo_tools import is_on

# Listeners outlive `close` and `load`. A mark in the simulation keeps a fleet out of the next one.
_MARK = "sumo-rhc.fleet"


class AttachedFleet(StepListener):  # type: ignore[misc]
    """The equipped cars in your own loop, driven after each `simulationStep()`.

    `sumo_rhc.attach` returns one.

    Examples:
        >>> import libsumo
        >>> _ = libsumo.start(["sumo", "-c", "my.sumocfg"])
        >>> fleet = sumo_rhc.attach(libsumo)
        >>> libsumo.simulationStep()
        >>> car = libsumo.vehicle.getIDList()[0]
        >>> fleet.release(car)
        >>> libsumo.vehicle.setSpeed(car, 0)
        >>> for _ in range(100):
        ...     libsumo.simulationStep()
        >>> libsumo.vehicle.getSpeed(car)
        0.0
        >>> fleet.engage(car)
        >>> libsumo.close()
    """

    def __init__(self, sumo: Any, plan: FleetPlan, seed: int | None) -> None:
        self._link = link = _checked_link(sumo, plan)
        if note := version_note(version_of(sumo)):
            warnings.warn(note, stacklevel=3)
        plan = replace(plan, seed=int(link.simulation.getOption("seed")) if seed is None else seed)
        self._fleet = Fleet(link, replace(plan, shared=True))
        alone = int(link.simulation.getOption("num-clients")) == 1
        revision = Revision(link, self._fleet.cars, alone)
        self._user = user = UserCommands(link, self._fleet, revision)
        self._others = None if alone else OtherClients(link, self._fleet.cars, user)
        self._types, self._mark, self._busy = plan.types, str(id(self)), False
        self._fleet.step()
        link.simulation.setParameter("", _MARK, self._mark)
        link.overhear(self._overheard)
        hide_own_types_from_simpla()
        sumo.addStepListener(self)

    def release(self, vehicle: str) -> None:
        """Switch a car's system off, so that your own commands such as `setSpeed` hold.

        Without a command, SUMO's driver has the car. A law's time counts as `off`, for the reason
        `released`. Releasing a car that is not equipped, or releasing twice, does nothing.

        Args:
            vehicle: The id of a vehicle that SUMO has loaded.
        """
        with self._acting_on(vehicle):
            self._user.release(vehicle)

    def engage(self, vehicle: str) -> None:
        """Give a released car back to the law, which takes over after the next step.

        Args:
            vehicle: The id of a vehicle that SUMO has loaded.
        """
        with self._acting_on(vehicle):
            self._user.engage(vehicle)

    def summary(self) -> FleetSummary:
        """Counts and shares so far. Still works after SUMO is closed.

        Returns:
            The vehicles, the collisions, and who drove for what share of the equipped cars' time.
        """
        # SUMO lists distributions among its types, and does not tell them apart.
        seen = {kind.type for kind in self._fleet.cars.census.kinds()}
        if unseen := [name for name in self._types if seen and name not in seen]:
            warnings.warn(
                f"fleet.types: no vehicle has had the type '{unseen[0]}' so far. If it is a "
                "distribution, name its members instead.",
                stacklevel=2,
            )
        return self._fleet.summary()

    def step(self, t: float = 0) -> bool:
        """SUMO calls this after each step, for as long as it returns True."""
        if not self._is_current():
            return False
        cars = self._fleet.cars
        steps = round((self._link.simulation.getTime() - cars.census.time) / self._link.step_length)
        if steps > 1 and t and cars.roster.ids:
            raise InputError(
                "SUMO made several steps at once, so the equipped cars drove blind. "
                "Call simulationStep() with no argument."
            )
        if steps:
            with self._working():
                if self._others:
                    self._others.after_step()
                try:
                    self._fleet.step()
                except self._link.error:  # the user's own loop swapped one car for another
                    cars.census.time = math.nan
                    self._fleet.step()
        return True

    def _overheard(self, command: Command) -> Any:
        if self._busy or not self._is_current():
            return command.send()
        with self._working():
            if command.name != STEP:
                return self._user.carry_out(command)
            sent = self._user.before_step()
            if self._others:
                self._others.before_step(sent)
            return command.send()

    def _is_current(self) -> bool:
        try:
            return bool(self._link.simulation.getParameter("", _MARK) == self._mark)
        except self._link.fatal_error:  # it is closed
            return False

    @contextmanager
    def _working(self) -> Iterator[None]:
        """The commands in here are ours, not the user's."""
        self._busy = True
        try:
            yield
        finally:
            self._busy = False

    @contextmanager
    def _acting_on(self, vehicle: str) -> Iterator[None]:
        if not self._is_current():
            raise InputError("This fleet's simulation has ended. Call attach for the new one.")
        known = self._fleet.cars.census.types
        if vehicle not in known and vehicle not in self._link.vehicle.getLoadedIDList():
            raise InputError(
                f"SUMO has no vehicle {vehicle!r} now. {suggestion(str(vehicle), known)}"
            )
        with self._working():
            yield


def _checked_link(sumo: Any, plan: FleetPlan) -> Link:
    if not hasattr(sumo, "addStepListener"):
        raise InputError("attach needs the traci or libsumo module, or a traci connection.")
    if hasattr(sumo, "isLoaded") and not sumo.isLoaded():
        raise InputError("SUMO is not running. Call start(...) before attach.")
    link = link_to(sumo)
    if is_on(link.simulation.getOption("mesosim")):
        raise InputError(
            "SUMO runs its mesoscopic model (mesosim), which has no gaps or speeds to "
            "control. Start it without that option."
        )
    if link.simulation.getParameter("", _MARK):
        raise InputError("This simulation has a fleet already. Call attach once.")
    known = link.vehicletype.getIDList()
    for name in plan.types:
        if name not in known:
            raise InputError(
                f"fleet.types: SUMO has not loaded a vehicle type '{name}'. "
                + suggestion(name, known)
            )
    return link
