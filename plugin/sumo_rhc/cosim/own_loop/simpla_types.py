"""Let simpla, SUMO's platooning plugin, know an equipped car by the scenario's name for its type.

It looks types up in tables that it fills at the start, where no `type@id` can be.
"""

import sys
from functools import cache, wraps
from typing import Any

import traci

from sumo_rhc.scenario.vehicle_types import TypeName


@cache  # once for all fleets
def hide_own_types_from_simpla() -> None:
    """Every other caller still gets SUMO's answer."""
    # New connections copy what is set on the module's domain. A compiled library's is a class.
    domain: Any = traci.vehicle if isinstance(traci.vehicle, type) else type(traci.vehicle)
    ask = domain.getTypeID

    @wraps(ask)
    def type_id(*given: Any, **named: str) -> str:
        answer: str = ask(*given, **named)
        caller = sys._getframe(1).f_globals.get("__package__")
        return TypeName.parse(answer, given[-1]).original if caller == "simpla" else answer

    domain.getTypeID = type_id
