"""The values that a car had before it was equipped, and how to set such values in SUMO."""

import json
from contextlib import suppress
from dataclasses import astuple, dataclass

from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.scenario.vehicle_types import OWN_VALUES

_ADVANCE = "junctionModel.jmAdvance"
_OVERTAKING = "laneChangeModel.lcOpposite"
_AWARENESS = "device.driverstate.awareness"
_REACTION_TIME = "device.driverstate.originalReactionTime"


@dataclass(frozen=True)
class DriverValues:
    """What differs between a car's driver and its system, but for what changes gradually."""

    tau: float  # s
    min_gap: float  # m
    action_step: float  # s
    advance: str  # whether it creeps up to a vehicle that crosses its way
    overtaking: float  # divides the free road that it wants in the oncoming lane; 0: never there
    awareness: float | None = None  # with a driverstate device
    top_speed: float | None = None  # m/s; None in a state of release 0.2, which left it alone

    @classmethod
    def read(cls, link: Link, name: str, driverstate: bool) -> "DriverValues":
        """As SUMO has them now."""
        vehicle, overtaking = link.vehicle, 0.0
        with suppress(link.error):  # the oldest lane-change model has no such value
            overtaking = float(vehicle.getParameter(name, _OVERTAKING))
        advance = link.vehicletype.getParameter(vehicle.getTypeID(name), _ADVANCE) or "1"
        action_step, awareness = vehicle.getActionStepLength(name), None
        if driverstate:  # which stretches the action step
            keys = _REACTION_TIME, _AWARENESS
            action_step, awareness = (float(vehicle.getParameter(name, key)) for key in keys)
        tau, min_gap = vehicle.getTau(name), vehicle.getMinGap(name)
        return cls(
            tau, min_gap, action_step, advance, overtaking, awareness, vehicle.getMaxSpeed(name)
        )

    @classmethod
    def carried(cls, link: Link, name: str) -> "DriverValues | None":
        """The driver's, from a saved state that holds the system's."""
        text = link.vehicle.getParameter(name, OWN_VALUES)
        # Without a type of its own it comes from SUMO's route output, which keeps parameters only.
        return cls(*json.loads(text)) if text and link.type_of(name).own else None

    def carry(self, link: Link, name: str) -> None:
        link.vehicle.setParameter(name, OWN_VALUES, json.dumps(astuple(self)))

    def write(self, link: Link, name: str, now: "DriverValues") -> None:
        """Set those that differ from `now`, but for minGap and the top speed, in its own type."""
        vehicle = link.vehicle
        if self.tau != now.tau:
            vehicle.setTau(name, self.tau)
        if self.action_step != now.action_step:
            vehicle.setActionStepLength(name, self.action_step)
        if self.advance != now.advance:
            link.vehicletype.setParameter(vehicle.getTypeID(name), _ADVANCE, self.advance)
        if self.overtaking != now.overtaking:
            vehicle.setParameter(name, _OVERTAKING, str(self.overtaking))
        if self.awareness is not None:
            set_attention(link, name, self.awareness, self.action_step)


def set_attention(link: Link, name: str, awareness: float, reaction_time: float) -> None:
    """Of a driverstate device. At an awareness of 1 it adds no errors and no delay."""
    link.vehicle.setParameter(name, _REACTION_TIME, str(reaction_time))
    link.vehicle.setParameter(name, _AWARENESS, str(awareness))
