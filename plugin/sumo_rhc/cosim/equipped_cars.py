"""Take equipped cars into the control cycle as they come, and out of it as they go."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from sumo_rhc.cosim.actuation.car_settings import CarSettings
from sumo_rhc.cosim.actuation.commands import Commands
from sumo_rhc.cosim.actuation.ignore_lists import IgnoreLists
from sumo_rhc.cosim.actuation.twin_types import TwinTypes
from sumo_rhc.cosim.authority import Authority
from sumo_rhc.cosim.plan import FleetPlan
from sumo_rhc.cosim.roster import Roster
from sumo_rhc.cosim.sensing.census import Census, Changes
from sumo_rhc.cosim.sensing.devices import Devices
from sumo_rhc.cosim.sensing.leaders import Leaders
from sumo_rhc.cosim.sumo.demand_files import UpdateMethod
from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.errors import InputError
from sumo_rhc.scenario.vehicle_types import OWN_VALUES

_LOOK_AT_TYPES = 10.0  # s; SUMO reads its route files ahead by far more


class EquippedCars:
    """Holds every part that knows cars by name. Under SUMO's own models the roster stays empty."""

    def __init__(self, link: Link, plan: FleetPlan) -> None:
        self._link, self._plan = link, plan
        self.census = Census(link, plan)
        self.roster = roster = Roster()
        self.update_method = UpdateMethod(link, plan.ballistic)
        self.devices = devices = Devices(link)
        self.ignore_lists = lists = IgnoreLists(link, read_files=plan.penetration > 0)
        self.leaders = Leaders(link, roster, plan.hardware.sensor_range, devices, lists.overlooks)
        self.authority = Authority(link, plan, roster, devices)
        self.settings = CarSettings(link, plan, roster, self.authority, self.leaders, lists)
        self.commands = Commands(link, roster, self.settings, plan.envelope, self.update_method)
        self.twins = TwinTypes(link, plan.controller, devices) if plan.sumo_model else None
        self._calibrated = link.calibrator.getIDCount() > 0
        self._types_seen_at = 0.0

    def update(self) -> None:
        """Call after each step."""
        census = self.census
        if census.advance() != 1:
            self.start_over()
        else:
            if changes := census.after_step():
                self._apply(changes)
            self._prepare(self._link.simulation.getLoadedIDList())
        if self._plan.shared and not census.is_complete():
            self._apply(census.recount(anew=False))
        retyped = self._refit_retyped()
        if self.twins:
            self.twins.step()
        if self.ignore_lists and (census.newcomers or retyped):
            self.ignore_lists.follow_renaming(census.types, census.equipped)
        if abs(census.time - self._types_seen_at) >= _LOOK_AT_TYPES:
            self._types_seen_at = census.time
            self.update_method.look()

    def start_over(self) -> None:
        """At first, and after a state was loaded."""
        self.authority.start_over()
        self.ignore_lists.start_over()
        changes = self.census.recount(anew=True)
        loaded = self._link.vehicle.getLoadedIDList()
        for name in sorted(loaded):
            self._refuse_another_fleets_car(name)
        for name in list(self.settings.cars):
            self.settings.forget(name)
        self._apply(changes)
        self._prepare(loaded)

    def suit_driver(self, name: str) -> None:
        """Call when the driver of a car on the road has changed."""
        self.settings.suit_driver(name)
        self.commands.take(name)

    def change_own(self, name: str, change: Callable[[], object]) -> None:
        """Let `change` act on a car's own type or values, and go on from the new ones."""
        try:
            self.settings.change_own(name, change)
        finally:
            self._refit(name)
            if self.ignore_lists:
                self.ignore_lists.follow_renaming(self.census.types, self.census.equipped)

    def _prepare(self, loaded: Iterable[str]) -> None:
        for name in loaded if self._plan.penetration else ():
            with suppress(self._link.error):  # SUMO may have discarded it already
                if name not in self.census.types and self.census.would_equip(name):
                    self.devices.take(name)
                    if self.authority.starts_with_system(name):
                        (self.twins or self.settings).prepare(name)
                    self.devices.forget(name)

    def _apply(self, changes: Changes) -> None:
        for name in changes.gone:
            self._leave(name)
            self.devices.forget(name)
            self.settings.forget(name)
            self.authority.released.discard(name)
        for name in (*changes.on_road, *changes.off_road):
            self.devices.take(name)
        if self.twins:
            self.twins.apply(changes)
            return
        for name in changes.off_road:
            if name in self.roster.row_of:
                self._leave(name)
                self.settings.park(name)
        for name in changes.on_road:
            self._leave(name)
            self.roster.add(name)
            self.settings.take(name)
            self.commands.take(name)

    def _leave(self, name: str) -> None:
        self.roster.discard(name)
        self.authority.leave(name)
        self.leaders.forget(name)
        self.commands.forget(name)

    def _refit(self, name: str) -> None:
        if name in self.census.types:
            self.census.note_type(name)
        if self.twins:
            self.twins.apply(Changes(on_road=[name], off_road=[], gone=[name]))
        elif name in self.roster.row_of:
            self.authority.check_top_speed(name)
            self.settings.take(name)
            self.commands.take(name)
            self.leaders.min_gap_changed(name)
        elif name not in self.census.types:
            self.settings.prepare(name)

    def _refit_retyped(self) -> bool:
        """Calibrators and ToC devices give cars another type, and so take ours. Whether any did."""
        watched = self.devices.cars["toc"]
        if self._calibrated:
            watched = watched | (self.twins.cars if self.twins else self.roster.row_of.keys())
        names = sorted(watched)
        retyped = False
        for name, kind in zip(names, self._link.types_of(names), strict=True):
            if not (kind.model if self.twins else kind.own):
                self._refit(name)
                retyped = True
        return retyped

    def _refuse_another_fleets_car(self, name: str) -> None:
        """From a saved state. It would ignore its leader, or pass for a human driver."""
        kind, on_road = self._link.type_of(name), name in self.census.types
        # Any law may take over from another.
        had_law = self._link.vehicle.getParameter(name, OWN_VALUES) and (on_road or kind.own)
        then = "a law" if had_law else kind.model
        now = self._plan.controller.name if self._plan.sumo_model else "a law"
        if then and (then != now or not self.census.would_equip(name)):
            raise InputError(
                f"The vehicle '{name}' was equipped when the state was saved, but is not now, or "
                "not in that way. Use the same controller, seed and fleet.penetration, or a state "
                "that plain SUMO saved."
            )
