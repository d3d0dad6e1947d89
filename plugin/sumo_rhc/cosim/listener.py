"""The fleet inside a user's own TraCI loop."""

from typing import Any

from traci import StepListener

from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.link import link_to
from sumo_rhc.cosim.plan import FleetPlan, FleetSummary
from sumo_rhc.errors import InputError


class AttachedFleet(StepListener):  # type: ignore[misc]
    """Drives the equipped cars after each `simulationStep()`."""

    def __init__(self, sumo: Any, plan: FleetPlan) -> None:
        if not hasattr(sumo, "addStepListener"):
            raise InputError("attach needs the traci or libsumo module, or a traci connection.")
        if hasattr(sumo, "isLoaded") and not sumo.isLoaded():
            raise InputError("SUMO is not running. Call start(...) before attach.")
        link = link_to(sumo)
        if link.simulation.getOption("mesosim").lower() in ("true", "yes", "on", "1", "x", "t"):
            raise InputError(
                "SUMO runs its mesoscopic model (mesosim), which has no gaps or speeds to "
                "control. Start it without that option."
            )
        self._sumo, self._fleet = sumo, Fleet(link, plan)
        self._fleet.step()
        sumo.addStepListener(self)

    def step(self, t: float = 0) -> bool:
        """SUMO calls this."""
        self._fleet.step(skipped=bool(t))
        return True

    def summary(self) -> FleetSummary:
        """Counts and shares so far. Still works after SUMO is closed."""
        return self._fleet.summary()
