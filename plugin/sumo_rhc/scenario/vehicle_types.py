"""The vehicle types that a scenario defines."""

import re
from collections.abc import Iterable, Sequence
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


def departure_speeds(file: Path) -> dict[str, float]:
    """In m/s, of a file's vehicles and flows. 0 stands for a rule too, such as `desired`."""
    found = {}
    demand = elements(file, "vehicle", "trip", "flow") if mentions(file, b"departSpeed") else ()
    for element in demand:
        speed = element.get("departSpeed", "0")
        found[element.get("id", "")] = 0.0 if speed.isalpha() else float(speed)
    return found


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


def expand_types(names: Sequence[str], files: Iterable[Path]) -> tuple[str, ...]:
    """The types called `names`, with each distribution replaced by its members."""
    if not names:
        return ()
    members = {name: [name] for name in BUILT_IN_TYPES}
    for file in files:
        for element in elements(file, "vType", "vTypeDistribution"):
            nested = [part.get("id") or part.get("refId", "") for part in element.iter("vType")]
            if name := element.get("id"):
                members[name] = nested + element.get("vTypes", "").replace(",", " ").split()
    for name in names:
        if name not in members:
            raise InputError(
                f"fleet.types: the scenario has no vehicle type '{name}'. "
                + suggestion(name, members)
            )
    found = list(names)
    for name in found:  # it grows, as a member may be a distribution too
        found += [member for member in members.get(name, ()) if member not in found]
    return tuple(name for name in found if name in members.get(name, [name]))
