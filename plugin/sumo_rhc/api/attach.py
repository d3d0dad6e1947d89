"""`attach`."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from sumo_rhc.api.options import controller_of, overrides
from sumo_rhc.control.state import Law
from sumo_rhc.cosim.own_loop.attached import AttachedFleet
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.run.plans import fleet_plan
from sumo_rhc.scenario.settings_file import FLEET_TABLES, partial_settings
from sumo_rhc.scenario.sumo_models import twin_models


def attach(
    sumo: Any,
    controller: str | Law | None = None,
    penetration: float | str | None = None,
    *,
    types: Sequence[str] | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
) -> AttachedFleet:
    """Add equipped cars to a SUMO that your own loop has started.

    They are driven after each `simulationStep()`, until SUMO is closed or reloaded.

    Args:
        sumo: The `traci` or `libsumo` module, or a traci connection.
        controller: The law of the equipped cars, as for `run`.
        penetration: The share of cars that are equipped, as `0.3` or `"30%"`. By default, all.
        types: The vehicle types that may be equipped, not distributions of them. By default,
            every passenger car.
        seed: Decides which cars are equipped. By default, SUMO's own.
        settings: Dotted keys of the tables `controller`, `fleet`, `safety` and `hardware`.

    Returns:
        The fleet, which can `release` and `engage` cars, and gives a `summary`.

    Examples:
        >>> import libsumo
        >>> _ = libsumo.start(["sumo", "-c", "my.sumocfg"])
        >>> fleet = sumo_rhc.attach(libsumo, controller="cacc", penetration="30%")
        >>> while libsumo.simulation.getMinExpectedNumber() > 0:
        ...     libsumo.simulationStep()
        >>> libsumo.close()
        >>> fleet.summary().collisions
        ()
    """
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")
    named = {"fleet.penetration": penetration, "fleet.types": types}
    chosen = partial_settings(overrides(settings, controller, named), FLEET_TABLES)
    plan = fleet_plan(chosen, controller_of(chosen, controller))
    if models := twin_models(plan.controller):
        raise InputError(
            f"{min(models.values())} needs vehicle types that are loaded at SUMO's start. "
            "Use sumo_rhc.run, or set carFollowModel in your own types."
        )
    return AttachedFleet(sumo, plan, seed)
