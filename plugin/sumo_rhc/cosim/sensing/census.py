"""Who is in the simulation, who is equipped, and what befalls them."""

import math
from collections import Counter
from dataclasses import dataclass

from sumo_rhc.control.draws import equipment_draw
from sumo_rhc.cosim.entry.shared_types import own_values
from sumo_rhc.cosim.plan import Collision, FleetPlan, FleetSummary, VehicleKind
from sumo_rhc.cosim.sumo.link import Link


@dataclass(frozen=True)
class Changes:
    """Equipped cars that joined or left the road. Lists, so that every run takes one order."""

    on_road: list[str]  # departed, or back from parking or a teleport
    off_road: list[str]  # parked or teleporting
    gone: list[str]


class Census:
    def __init__(self, link: Link, plan: FleetPlan) -> None:
        self._link, self._plan = link, plan
        self.step_length: float = link.step_length
        self.time: float = math.nan
        self.equipped: set[str] = set()  # all so far; an id that came twice is its last owner's
        self.ineligible: set[str] = set()  # likewise, of a type that is never equipped
        self.newcomers: list[str] = []  # since the clock was last read
        self.leavers: list[str] = []
        self.types: dict[str, str] = {}  # of the vehicles present, as the scenario names them
        self._present: set[str] = set()
        self._vehicle_steps = self._departed = self._eligible = self._drawn = 0
        self._arrived = self.teleports = 0
        self._sumos_teleports = 0
        self._type_counts: Counter[tuple[str, bool]] = Counter()
        self._type_values: dict[tuple[str, bool], list[float]] = {}
        self._collisions: list[Collision] = []
        self._touching: set[tuple[str, str]] = set()

    def advance(self) -> float:
        """Read the clock. How many steps passed: not 1 at first, or after a state was loaded."""
        self.newcomers, self.leavers = [], []
        before, self.time = self.time, self._link.simulation.getTime()
        return float(round((self.time - before) / self.step_length, 3))

    def after_step(self) -> Changes | None:
        simulation = self._link.simulation
        departed, arrived = simulation.getDepartedIDList(), simulation.getArrivedIDList()
        teleported = simulation.getStartingTeleportIDList()
        moved = (
            *teleported,
            *simulation.getEndingTeleportIDList(),
            *simulation.getParkingStartingVehiclesIDList(),
            *simulation.getParkingEndingVehiclesIDList(),
        )
        self._vehicle_steps += len(self._present)
        if teleported or arrived:
            self.teleports += self._new_teleports()
        self._arrived += len(arrived)
        changes = None
        if departed or moved or arrived:
            # A user's own loop may remove a vehicle and give its id to a new one.
            replaced = self._apply((), tuple(filter(self._present.__contains__, departed)))
            changes = self._apply((*departed, *moved), arrived)
            changes.gone.extend(replaced.gone)
        self._note_collisions()
        return changes

    def recount(self, anew: bool) -> Changes:
        """Ask who is there. SUMO does not announce what was loaded, placed or removed.

        With `anew`, the cars that are known already count as joining too.
        """
        vehicle = self._link.vehicle
        if anew:
            self._new_teleports()  # those are not of our time
        there = (*vehicle.getIDList(), *vehicle.getTeleportingIDList())
        seen = there if anew else tuple(name for name in there if name not in self._present)
        return self._apply(seen, tuple(sorted(self._present.difference(there))))

    def is_complete(self) -> bool:
        """Whether SUMO has as many vehicles as it announced."""
        vehicle = self._link.vehicle
        missing = len(self._present) - vehicle.getIDCount()
        return not missing or missing == len(vehicle.getTeleportingIDList())

    def would_equip(self, name: str) -> bool:
        return self._is_drawn(name) and self.is_eligible(name)

    def note_type(self, name: str, departures: int = 0) -> None:
        self.types[name] = self._link.type_of(name).original
        key = self.types[name], name in self.equipped
        if key not in self._type_values:
            getters = ("Length", "Accel", "Decel", "Tau", "MinGap")
            values = [getattr(self._link.vehicle, f"get{each}")(name) for each in getters]
            # The car's own top speed may be its set speed by now.
            self._type_values[key] = [*values, own_values(self._link, key[0]).top_speed]
        self._type_counts[key] += departures

    def summary(self) -> FleetSummary:
        return FleetSummary(
            vehicle_steps=self._vehicle_steps,
            departed=self._departed,
            eligible=self._eligible,
            equipped=self._drawn,
            arrived=self._arrived,
            teleports=self.teleports,
            collisions=tuple(self._collisions),
        )

    def kinds(self) -> tuple[VehicleKind, ...]:
        return tuple(
            VehicleKind(*key, count, *self._type_values[key])
            for key, count in self._type_counts.items()
        )

    def _apply(self, seen: tuple[str, ...], gone: tuple[str, ...]) -> Changes:
        changes = Changes([], [], [name for name in gone if name in self.equipped])
        for name in dict.fromkeys(seen):
            if name not in self._present:
                self._present.add(name)
                self._departed += 1
                if name not in gone:
                    self._register(name)
            if name in self.equipped and name not in gone:
                on_road = self._link.vehicle.getLaneID(name)
                (changes.on_road if on_road else changes.off_road).append(name)
        self._present.difference_update(gone)
        self.leavers += gone
        for name in gone:
            self.types.pop(name, None)
        return changes

    def _register(self, name: str) -> None:
        self.newcomers.append(name)
        self.equipped.discard(name)
        self.ineligible.add(name)
        if self.is_eligible(name):
            self.ineligible.discard(name)
            self._eligible += 1
            if self._is_drawn(name):
                self._drawn += 1
                self.equipped.add(name)
        self.note_type(name, departures=1)

    def is_eligible(self, name: str) -> bool:
        if self._plan.types:
            return self._link.type_of(name).original in self._plan.types
        return bool(self._link.vehicle.getVehicleClass(name) == "passenger")

    def _is_drawn(self, name: str) -> bool:
        return equipment_draw(self._plan.seed, name) < self._plan.penetration

    def _new_teleports(self) -> int:
        """By SUMO's count. Its list has planned jumps too, and lacks the jammed that it removes."""
        total = self._link.statistic("teleports.total")
        before, self._sumos_teleports = self._sumos_teleports, total
        return total - before

    def _note_collisions(self) -> None:
        # Vehicles that stay in contact are listed again at every step.
        earlier, self._touching = self._touching, set()
        for found in self._link.simulation.getCollisions():
            pair = found.collider, found.victim
            self._touching |= {pair, pair[::-1]}
            if pair not in earlier:
                time = round(self.time - self.step_length, 3)
                equipped = pair[0] in self.equipped, pair[1] in self.equipped
                self._collisions.append(Collision(time, *pair, *equipped, found.type, found.lane))
