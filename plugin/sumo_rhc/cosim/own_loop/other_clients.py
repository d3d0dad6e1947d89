"""Tell from their effects what SUMO's other TraCI clients have done to the equipped cars."""

from typing import Any

from sumo_rhc.cosim.equipped_cars import EquippedCars
from sumo_rhc.cosim.own_loop.revision import BRAKE_LIMIT
from sumo_rhc.cosim.own_loop.user_commands import UserCommands
from sumo_rhc.cosim.sensing.leaders import is_in_oncoming_lane
from sumo_rhc.cosim.sumo.link import TYPE_SETTER, Command, Link
from sumo_rhc.notes import Note
from sumo_rhc.scenario.vehicle_types import TypeName

_VALUES = ("MaxSpeed", "Accel", "Decel", "EmergencyDecel", "Tau", "MinGap", "ActionStepLength")
_READ = ("TypeID", "SpeedMode", "Distance", "Speed", *_VALUES)
_TOLERANCE = 1e-4  # m/s

Reading = dict[str, Any]


class OtherClients:
    """They act while we wait for a step. What they changed is then done again, as the user's."""

    def __init__(self, link: Link, cars: EquippedCars, user: UserCommands) -> None:
        self._link, self._cars, self._user = link, cars, user
        self._before: dict[str, Reading] = {}  # by car
        self._types: dict[str, Reading] = {}
        self._sent: dict[str, float] = {}  # m/s
        self._displaced: set[str] = set()  # they did not move as their speed says

    def before_step(self, sent: dict[str, float]) -> None:
        """`sent` has the speed that each car was told to drive."""
        cars, self._sent = self._cars, sent
        # These devices change a car's type or set its position, as a client might.
        devices = cars.devices.cars["toc"] | cars.devices.drivers_only()
        names = (cars.settings.cars.keys() | cars.sumo_drivers.cars) - devices
        self._before = self._read(names)
        kinds = {TypeName.parse(car["TypeID"], name).original for name, car in self._before.items()}
        self._types = {kind: self._read_type(kind) for kind in sorted(kinds)}

    def after_step(self) -> None:
        now, displaced = self._read(set(self._before)), set()
        for name in self._link.simulation.getStartingTeleportIDList():
            self._sent.pop(name, None)  # it may be back already, at any speed
        for name, after in now.items():
            if self._is_displaced(name, after):
                displaced.add(name)
            self._notice_steering(name, after, name in displaced and name in self._displaced)
            if after["MinGap"] > self._before[name]["MinGap"]:
                self._explain_collision(name)
            self._repeat_on_car(name, after)
        for kind, before in self._types.items():
            for key, value in self._read_type(kind).items() - before.items():
                self._repeat(TYPE_SETTER, kind, key, value)
        self._before, self._types, self._displaced = {}, {}, displaced

    def _read(self, wanted: set[str]) -> dict[str, Reading]:
        names = sorted(wanted.intersection(self._link.vehicle.getLoadedIDList()))
        rows = zip(*(self._link.read(f"get{key}", names) for key in _READ), strict=True)
        return {
            name: dict(zip(_READ, row, strict=True)) for name, row in zip(names, rows, strict=True)
        }

    def _read_type(self, kind: str) -> Reading:
        return {key: getattr(self._link.vehicletype, f"get{key}")(kind) for key in _VALUES}

    def _is_displaced(self, name: str, after: Reading) -> bool:
        link, before = self._link, self._before[name]
        if min(before["Speed"], after["Speed"]) < 0:  # it is not on the road
            return False
        moved = (after["Distance"] - before["Distance"]) / self._link.step_length
        speed, mean = after["Speed"], (before["Speed"] + after["Speed"]) / 2
        if abs(moved - speed) < _TOLERANCE or (not speed and 0 < moved < mean):  # it has halted
            return False
        if abs(moved - mean) < _TOLERANCE:  # SUMO turns to this when a client sets action steps
            self._cars.update_method.ballistic = True
            return False
        return not is_in_oncoming_lane(link, name, link.vehicle.getRoadID(name))

    def _notice_steering(self, name: str, after: Reading, placed: bool) -> None:
        """We cannot tell when such control ends, so the car is released."""
        before, driven = self._before[name], name in self._sent
        faster = driven and after["Speed"] > self._sent[name] + _TOLERANCE
        held_back = faster and after["SpeedMode"] & ~before["SpeedMode"] & BRAKE_LIMIT
        if (placed or faster) and not self._cars.authority.is_users(name):
            self._user.release(name, keep_speed=not (placed or held_back))
            what = "position" if placed else "speed mode" if held_back else "speed"
            text = (
                f"Another client sets the {what} of the equipped car '{name}', so it is released."
            )
            remedy = f"fleet.engage('{name}') gives it back to its system."
            self._user.warn_once(what, Note("warning", text, remedy))

    def _explain_collision(self, name: str) -> None:
        if any(found.collider == name for found in self._link.simulation.getCollisions()):
            text = (
                f"The equipped car '{name}' collided in the step in which another client raised "
                "its minGap. SUMO calls any gap below minGap a collision."
            )
            remedy = "Give the fleet's client the highest setOrder."
            self._user.warn_once("collision", Note("warning", text, remedy))

    def _repeat_on_car(self, name: str, after: Reading) -> None:
        before = self._before[name]
        old, new = (TypeName.parse(each["TypeID"], name) for each in (before, after))
        if new.original != old.original or (old.own and not new.own):
            self._repeat_retyping(name, new, after)
            return
        for key in ("SpeedMode", *_VALUES) if new.own else ("SpeedMode",):
            if after[key] != before[key] and not self._is_sumos_doing(name, key):
                self._repeat(f"set{key}", name, key, after[key])

    def _repeat_retyping(self, name: str, kind: TypeName, after: Reading) -> None:
        vehicle = self._link.vehicle

        def retype(_: str) -> None:
            if not kind.own:
                speed_factor = vehicle.getSpeedFactor(name)
                vehicle.setType(name, kind.original)
                vehicle.setSpeedFactor(name, speed_factor)  # setType changes it
            for key in _VALUES:
                if getattr(vehicle, f"get{key}")(name) != after[key]:
                    getattr(vehicle, f"set{key}")(name, after[key])

        self._user.change_values([name], Command("setType", name, (), retype))

    def _is_sumos_doing(self, name: str, key: str) -> bool:
        if key == "MinGap":  # on entering or leaving a rescue lane
            yields = self._link.vehicle.getParameter(name, "rescueLane")
            return bool(yields) or name in self._cars.rescue_lanes.yielding
        return key == "ActionStepLength" and name in self._cars.devices.cars["driverstate"]

    def _repeat(self, command: str, target: str, key: str, value: float) -> None:
        domain = self._link.vehicletype if command == TYPE_SETTER else self._link.vehicle
        setter = getattr(domain, f"set{key}")
        self._user.carry_out(Command(command, target, (value,), lambda to: setter(to, value)))
