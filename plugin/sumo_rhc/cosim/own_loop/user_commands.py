"""Answer what a user's own loop does to the vehicles between two steps."""

import math
import warnings
from contextlib import ExitStack, suppress
from dataclasses import replace

from sumo_rhc.cosim.actuation import ignore_lists
from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.own_loop.revision import Revision
from sumo_rhc.cosim.sumo.link import (
    LOAD_STATE,
    SPEED_SETTERS,
    TYPE_COPY,
    TYPE_SETTER,
    VALUE_SETTERS,
    Command,
    Link,
)
from sumo_rhc.notes import Note
from sumo_rhc.scenario.vehicle_types import TypeName

_DRIVER_PARAMETERS = ("laneChangeModel.lcOpposite", "device.driverstate.")
_DISTURBING = {*VALUE_SETTERS, TYPE_SETTER, "setPreviousSpeed", "moveTo", "remove"}
_GAPS = ("Tau", "MinGap")  # a driver's values that any system replaces
_TRAITS = ("Imperfection", "ActionStepLength")  # and those that a law does
_CLOSE_GAP = (-1, -1, -1, -1)  # over the socket, deactivateGapControl is openGap with these


class UserCommands:
    def __init__(self, link: Link, fleet: Fleet, revision: Revision) -> None:
        self._link, self._fleet, self._cars, self._revision = link, fleet, fleet.cars, revision
        self._customised: set[str] = set()  # as in SUMO, changes to their type pass them by
        self._opened: set[str] = set()  # SUMO does not tell when it ends an openGap
        self._warned: set[str] = set()  # about these subjects
        # Since the last step:
        self._disturbed = False  # what the cars sensed may be out of date
        self._commanded: set[str] = set()  # the cars that were given a speed
        self._placed: set[str] = set()  # by moveToXY
        self._notes: dict[tuple[str, str], Note] = {}  # by subject and car; void if it is released

    def carry_out(self, command: Command) -> None:
        gives_type = command.name in ("add", "setType")
        if gives_type or command.name in (TYPE_SETTER, TYPE_COPY):
            with self._cars.shared_types.taken_back(command.target if gives_type else None):
                self._answer(command)
        else:
            self._answer(command)

    def _answer(self, command: Command) -> None:
        self._disturbed |= command.name in _DISTURBING
        if command.name == LOAD_STATE:  # which drops every speed command
            command.send()
            self._cars.census.time = math.nan
            self._fleet.step()
        elif command.name == TYPE_SETTER:
            self._change_type(command)
        elif command.name == "remove":
            command.send()
            self._cars.forget(command.target)
        elif command.name == "setParameter" and command.values[0] in ignore_lists.KEYS:
            self._set_ignore_list(command)
        elif command.name not in ("add", TYPE_COPY) and self._is_equipped(command.target):
            self._command_car(command)
        else:
            command.send()
        if command.name == "setActionStepLength":  # the socket has a flag in its sign
            self._cars.update_method.note_action_step(abs(command.values[0]))

    def release(self, name: str, keep_speed: bool = False) -> None:
        """With `keep_speed`, the speed command that the car has now is not ours."""
        if keep_speed:
            self._commanded.add(name)
        self._take_from_system(name, self._cars.authority.released)

    def engage(self, name: str) -> None:
        if name in self._cars.authority.released and name in self._cars.sumo_drivers.cars:
            self._cars.settings.cancel_command(name)  # no law will replace it
        self._give_to_system(name, self._cars.authority.released)

    def before_step(self) -> dict[str, float]:
        """The speeds that were sent anew, in m/s by car."""
        cars = self._cars
        cars.shared_types.lend()
        for name in sorted(cars.authority.remote - self._placed):
            with suppress(self._link.error):  # it was removed
                if self._link.vehicle.getLaneID(name):  # or else it was left beside the road
                    self._give_to_system(name, cars.authority.remote)
        for names in (self._customised, self._opened):
            names.difference_update(cars.census.leavers)
        commanded = {name for name in self._commanded if not cars.authority.is_users(name)}
        sent = self._revision.revise(self._disturbed, commanded, self._opened)
        self._disturbed, self._commanded, self._placed = False, set(), set()
        notes, self._notes = self._notes, {}
        for (subject, name), note in notes.items():
            if not cars.authority.is_users(name):
                self.warn_once(subject, note)
        return sent

    def warn_once(self, subject: str, note: Note) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            warnings.warn(note, stacklevel=1)

    def _is_equipped(self, name: str) -> bool:
        """A car that the loop has only just added gets its system's values here."""
        if name not in self._cars.census.types and not self._cars.is_fitted(name):
            with suppress(self._link.error):  # SUMO has no such vehicle
                if not self._link.vehicle.getLaneID(name):
                    self._cars.prepare([name])
        return self._cars.is_fitted(name)

    def _command_car(self, command: Command) -> None:
        name, cars = command.target, self._cars
        if command.name == "setType":
            self._set_type(command)
        elif command.name in VALUE_SETTERS:
            self.change_values([name], command)
            self._customised.add(name)
        elif command.name == "setParameter" and command.values[0].startswith(_DRIVER_PARAMETERS):
            self.change_values([name], command)
        else:
            command.send()
        if command.name == "moveToXY":
            self._placed.add(name)
            self._take_from_system(name, cars.authority.remote)
        elif name in cars.settings.cars:
            self._guard_law(command)
        elif command.name in ("setSpeed", "slowDown"):
            v0 = cars.sumo_drivers.controller_of(name).v0
            if command.values[0] > v0:
                self._note(
                    f"vehicle.{command.name}", name, f"exceeds its set speed of {v0:.4g} m/s"
                )

    def _guard_law(self, command: Command) -> None:
        """After a command to a car that has a law."""
        name, cars, subject = command.target, self._cars, f"vehicle.{command.name}"
        if command.name in SPEED_SETTERS:
            self._commanded.add(name)
            if command.name != "setSpeed" or command.values[0] >= 0:  # or else it ends a command
                self._note(subject, name, "holds for one step at most while the law drives it")
        elif command.name == "setSpeedMode":
            cars.settings.cars[name].speed_mode = command.values[0]
            self._note(subject, name, "does not hold while the law drives it")
            if name in cars.roster.row_of and name not in cars.authority.reasons:
                cars.suit_driver(name)
                self._disturbed = True
        elif command.name == "openGap" and command.values[:4] != _CLOSE_GAP:
            self._opened.add(name)
            self._notes[subject, name] = Note(
                "warning",
                f"{subject} on the equipped car '{name}' holds, and the time in which it slows "
                "the car counts as an override of the law.",
                "vehicle.deactivateGapControl ends it.",
            )

    def _note(self, subject: str, name: str, fate: str) -> None:
        self._notes[subject, name] = Note(
            "warning",
            f"{subject} on the equipped car '{name}' {fate}.",
            f"Call fleet.release('{name}') first.",
        )

    def _set_type(self, command: Command) -> None:
        """The loop may give back a `type@id` that it read earlier, and that SUMO has dropped."""
        name, wanted = command.target, command.values[0]
        if wanted == self._link.vehicle.getTypeID(name):
            return
        if (kind := TypeName.parse(wanted, name)).own:
            set_type = self._link.vehicle.setType
            command = replace(command, send_to=lambda to: set_type(to, kind.original))
        self.change_values([name], command)

    def _change_type(self, command: Command) -> None:
        """An equipped car may have a copy of the type, which the loop may also have named."""
        link, shared = self._link, command.target
        fitted = filter(self._cars.is_fitted, link.vehicle.getLoadedIDList())
        kinds = {name: link.type_of(name) for name in fitted}
        for name, kind in kinds.items():
            if kind.own and TypeName.parse(shared, name) == kind:
                if name in self._customised:
                    self.change_values([name], command)
                    return
                shared = kind.original
        names = [n for n in kinds if kinds[n].original == shared and n not in self._customised]

        def send_to_all(_: str) -> None:
            command.send_to(shared)
            self._cars.update_method.note_action_step(link.vehicletype.getActionStepLength(shared))
            for name in names:
                if link.type_of(name).own:
                    command.send_to(link.vehicle.getTypeID(name))

        self.change_values(names, replace(command, send_to=send_to_all))

    def change_values(self, names: list[str], command: Command) -> None:
        """Let the command act on the own values of these cars."""
        with ExitStack() as stack:
            for name in names:
                stack.enter_context(self._cars.own_values(name))
            before = list(map(self._replaced_values, names))
            command.send()
            for name, old in zip(names, before, strict=True):
                if changed := sorted(dict(old.items() ^ self._replaced_values(name).items())):
                    subject = f"A new {changed[0][0].lower()}{changed[0][1:]}"
                    self._note(subject, name, "is its driver's, and its system does not use it")
        if command.name == "setType":
            self._customised.difference_update(names)
        self._disturbed = True

    def _replaced_values(self, name: str) -> dict[str, float]:
        keys = _GAPS + _TRAITS if name in self._cars.settings.cars else _GAPS
        return {key: getattr(self._link.vehicle, f"get{key}")(name) for key in keys}

    def _set_ignore_list(self, command: Command) -> None:
        name, cars = command.target, self._cars
        command.send()
        cars.ignore_lists.note(name, *command.values)
        cars.ignore_lists.follow_renaming(cars.census.types, cars.census.equipped)
        if name in cars.roster.row_of:
            cars.leaders.lose_leader(name)
            cars.settings.ignore_leader(name)
            self._disturbed = True

    def _take_from_system(self, name: str, users: set[str]) -> None:
        cars = self._cars
        had_it = cars.authority.is_users(name)
        users.add(name)
        if had_it:
            return
        cars.authority.settle()
        if (row := cars.roster.row_of.get(name)) is None:
            self._refit(name)
            return
        cars.suit_driver(name)
        cars.roster.law_speed[row] = math.nan
        if name not in self._commanded:
            cars.settings.cancel_command(name)

    def _give_to_system(self, name: str, users: set[str]) -> None:
        """The law's first command comes after the next step; till then SUMO minds the leader."""
        if name in users:
            users.remove(name)
            self._commanded.discard(name)
            self._disturbed = True
            if name not in self._cars.roster.row_of:
                self._refit(name)

    def _refit(self, name: str) -> None:
        """For a car that waits to depart, or that SUMO drives."""
        if self._is_equipped(name):
            with self._cars.own_values(name):
                pass
