"""The fleet inside a user's own TraCI loop."""

import warnings
from dataclasses import replace
from typing import Any

from traci import StepListener

from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.link import link_to
from sumo_rhc.cosim.plan import FleetPlan, FleetSummary
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.scenario.sumo_tools import is_on

# Listeners outlive `close` and `load`. A mark in the simulation keeps a fleet out of the next one.
_MARK = "sumo-rhc.fleet"


class AttachedFleet(StepListener):  # type: ignore[misc]
    """Drives the equipped cars after each `simulationStep()`."""

    def __init__(self, sumo: Any, plan: FleetPlan, seed: int | None) -> None:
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
        plan = replace(plan, seed=int(link.simulation.getOption("seed")) if seed is None else seed)
        self._simulation, self._fleet = link.simulation, Fleet(link, plan, shared=True)
        self._types = plan.types
        self._mark = str(id(self))
        link.simulation.setParameter("", _MARK, self._mark)
        self._fleet.step()
        sumo.addStepListener(self)

    def step(self, t: float = 0) -> bool:
        """SUMO calls this, for as long as it returns True."""
        if self._simulation.getParameter("", _MARK) != self._mark:
            return False
        self._fleet.step(skipped=bool(t))
        return True

    def summary(self) -> FleetSummary:
        """Counts and shares so far. Still works after SUMO is closed."""
        # SUMO lists distributions among its types, and does not tell them apart.
        seen = {kind.type for kind in self._fleet.census.kinds()}
        if unseen := [name for name in self._types if seen and name not in seen]:
            warnings.warn(
                f"fleet.types: no vehicle has had the type '{unseen[0]}' so far. If it is a "
                "distribution, name its members instead.",
                stacklevel=2,
            )
        return self._fleet.summary()
