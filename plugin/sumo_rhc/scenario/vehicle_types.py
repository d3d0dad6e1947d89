"""The vehicle types that a scenario defines."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.units import parse_time
from sumo_rhc.xmlfiles import elements, mentions

BUILT_IN_TYPES = {"DEFAULT_VEHTYPE": "passenger", "DEFAULT_TAXITYPE": "taxi"}  # and their classes

# The parameters that a car gets when it is equipped.
IGNORED = "carFollowModel.ignoreIDs"
IGNORED_TYPES = ("carFollowModel.ignoreTypes", "junctionModel.ignoreTypes")
_OURS = "   "  # in those lists, what follows it is ours
OWN_VALUES = "sumo-rhc.driver"  # a saved state holds our values, so the car carries its own along
OWN_GAPS = "sumo-rhc.gaps"  # likewise, of a car that SUMO drives

DRIVERS_DEVICES = ("toc", "bluelight", "fcd-replay")  # they take a car from the system

SUMO_MODELS = {"sumo-acc": "ACC", "sumo-cacc": "CACC"}  # controllers, and their carFollowModel
GAPS_ONLY = "gaps-only"  # each car's own driver, with the system's gaps and set speed
SUMO_DRIVEN = (*SUMO_MODELS, GAPS_ONLY)  # the controllers that are no laws


class TypeName(NamedTuple):
    """What SUMO's name for a vehicle's type tells, as in `car@sumo-acc@vehicle`."""

    original: str  # as the scenario names it
    model: str | None  # for a twin type, one of `SUMO_MODELS`; a further group's has `#2` added
    own: bool  # the vehicle has values of its own

    @classmethod
    def parse(cls, type_id: str, vehicle: str) -> "TypeName":
        # SUMO adds `@id` once the vehicle has values of its own, and again after each warm start.
        shared = type_id
        while shared.endswith(f"@{vehicle}"):
            shared = shared.removesuffix(f"@{vehicle}")
        original, _, model = shared.rpartition("@")
        if original and model.partition("#")[0] in SUMO_MODELS:
            return cls(original, model, shared != type_id)
        return cls(shared, None, shared != type_id)


def twin_name(type_id: str, model: str) -> str:
    """Of the type that differs from `type_id` only in having one of `SUMO_MODELS`."""
    return f"{type_id}@{model}"


def with_ours(listed: str, added: str) -> str:
    """A user's list of ids or types, with ours added so that `without_ours` can remove them."""
    return " ".join(listed.split()) + (_OURS + added if added else "")


def without_ours(routes: bytes) -> bytes:
    """Lines of SUMO's route output, with only the user's parameters. Else a rerun would differ."""
    keys = "|".join((IGNORED, *IGNORED_TYPES))
    routes = re.sub(f'(<param key="(?:{keys})" value="[^"]*?){_OURS}[^"]*'.encode(), rb"\1", routes)
    ours = f' *<param key="({OWN_VALUES}"|{OWN_GAPS}"|{IGNORED}" value="").*\n'
    return re.sub(ours.encode(), b"", routes)


def ignore_lists(file: Path) -> dict[str, dict[str, str]]:
    """What the vehicles and flows in a file are told to overlook, by id and parameter."""
    found: dict[str, dict[str, str]] = {}
    if mentions(file, b"Model.ignore"):
        for element in elements(file, "vehicle", "trip", "flow"):
            for parameter in element.iterfind("param"):
                if (key := parameter.get("key", "")) in (IGNORED, *IGNORED_TYPES):
                    listed = parameter.get("value", "")
                    if listed.startswith(_OURS):  # from the route output of an attached fleet
                        continue
                    found.setdefault(element.get("id", ""), {})[key] = listed
    return found


def departure_speed(text: str) -> float:
    """In m/s. 0 stands for a rule too, such as `desired`."""
    return 0.0 if text.isalpha() else float(text)


def departure_speeds(file: Path) -> dict[str, float]:
    """Of a file's vehicles and flows."""
    demand = elements(file, "vehicle", "trip", "flow") if mentions(file, b"departSpeed") else ()
    return {each.get("id", ""): departure_speed(each.get("departSpeed", "0")) for each in demand}


def departure_places(file: Path) -> dict[str, tuple[str, str]]:
    """The departLane and departPos of a file's vehicles and flows."""
    return {
        each.get("id", ""): (each.get("departLane", ""), each.get("departPos", ""))
        for each in elements(file, "vehicle", "trip", "flow")
    }


def flow_types(file: Path) -> dict[str, str]:
    """The type or the distribution of each flow in a file."""
    flows = elements(file, "flow") if mentions(file, b"<flow") else ()
    return {each.get("id", ""): each.get("type", "DEFAULT_VEHTYPE") for each in flows}


def drivers_devices(file: Path) -> dict[str, bool]:
    """Those of `DRIVERS_DEVICES` that a file gives to any vehicle."""
    keys = {name: (f"has.{name}.device", f"device.{name}.probability") for name in DRIVERS_DEVICES}
    return {name: True for name in keys if any(mentions(file, key.encode()) for key in keys[name])}


def action_steps(file: Path) -> dict[str, float]:
    """In s, of the types in a file that set one."""
    types = elements(file, "vType") if mentions(file, b"actionStepLength") else ()
    return {each.get("id", ""): parse_time(each.get("actionStepLength", "0")) for each in types}


def following_models(file: Path) -> dict[str, str]:
    """The carFollowModel of the types in a file that name one."""
    found: dict[str, str] = {}
    for each in elements(file, "vType") if mentions(file, b"carFollow") else ():
        nested = (str(child.tag).partition("carFollowing-")[2] for child in each)
        inherited = each.get("carFollowModel") or found.get(each.get("refId", ""))
        if model := next(filter(None, nested), inherited):
            found[each.get("id", "")] = model
    return found


def type_members(file: Path) -> dict[str, list[str]]:
    """What each distribution in a file consists of. A type is its own member."""
    found = {}
    for element in elements(file, "vType", "vTypeDistribution"):
        nested = [part.get("id") or part.get("refId", "") for part in element.iter("vType")]
        if name := element.get("id"):
            found[name] = nested + element.get("vTypes", "").replace(",", " ").split()
    return found


def members_of(names: Sequence[str], members: Mapping[str, list[str]]) -> tuple[str, ...]:
    """The types called `names`, with each distribution replaced by its members."""
    found = list(dict.fromkeys(names))
    for name in found:  # it grows, as a member may be a distribution too
        found += [member for member in members.get(name, ()) if member not in found]
    return tuple(name for name in found if name in members.get(name, [name]))


def expand_types(names: Sequence[str], files: Iterable[Path]) -> tuple[str, ...]:
    """The members of `names`, which `files` must define."""
    members = {name: [name] for name in BUILT_IN_TYPES}
    for file in files if names else ():
        members |= type_members(file)
    for name in names:
        if name not in members:
            raise InputError(
                f"fleet.types: the scenario has no vehicle type '{name}'. "
                + suggestion(name, members)
            )
    return members_of(names, members)
