"""The controllers under which a model of SUMO's drives: its ACC, its CACC, or each car's own."""

from collections import Counter
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.laws.idm import IdmDriver
from sumo_rhc.control.state import Array, Law, State
from sumo_rhc.errors import InputError
from sumo_rhc.scenario.vehicle_types import (
    BUILT_IN_TYPES,
    GAPS_ONLY,
    SUMO_DRIVEN,
    SUMO_MODELS,
    twin_name,
)
from sumo_rhc.xmlfiles import attributes, elements

# m/s by which the models may exceed the safe speed. With SUMO's 2, or even 0.5, they hit queues.
_EXCESS = 0.0


def load_controller(name: str, given: Mapping[str, float], driver: IdmDriver) -> Controller:
    """The named controller. Where SUMO drives, a stand-in that has its equilibrium.

    That of `gaps-only` holds for the `driver` of the ring and the platoon.
    """
    if name not in SUMO_DRIVEN:
        return Controller.load(name, given)
    stand_ins: dict[str, Law] = {
        "sumo-acc": _acc_equilibrium,
        "sumo-cacc": _cacc_equilibrium,
        GAPS_ONLY: _WithOtherGaps(driver),
    }
    stand_in = replace(Controller.load(stand_ins[name]), name=name)
    return with_parameters(stand_in, given)


def with_parameters(
    law: Controller, given: Mapping[str, float], table: str = "controller"
) -> Controller:
    """Unless it is given, the time gap of `sumo-cacc` behind other vehicles follows its `td`."""
    if law.name == "sumo-cacc" and "td" in given:
        given = {"fallback_td": given["td"], **given}
    if law.name in SUMO_MODELS and given.get("safe_speed_excess", 0.0) < 0:
        raise InputError(f"{table}.safe_speed_excess must not be negative.")
    return law.with_parameters(given, table)


@dataclass(frozen=True)
class _WithOtherGaps:
    driver: IdmDriver

    def __call__(self, state: State, td: float = 1.0, s0: float = 1.0) -> Array:
        free_speed = np.minimum(state.free_speed, self.driver.free_speed)
        values: dict[str, Any] = {"time_gap": td, "standstill_gap": s0, "free_speed": free_speed}
        return replace(self.driver, **values)(state)


def _acc_equilibrium(
    state: State, td: float = 1.0, s0: float = 1.0, safe_speed_excess: float = _EXCESS
) -> Array:
    return _towards(state, s0 + td * state.speed + _margin(state.speed))


def _cacc_equilibrium(
    state: State,
    td: float = 1.0,
    s0: float = 1.0,
    fallback_td: float = 1.0,
    safe_speed_excess: float = _EXCESS,
) -> Array:
    """Behind any other vehicle than its own kind, SUMO's CACC is its ACC."""
    alone = fallback_td * state.speed + _margin(state.speed)
    return _towards(state, s0 + np.where(state.leader_connected, td * state.speed, alone))


def _margin(speed: Array) -> Array:
    """In m. SUMO's ACC adds 2 m to its gap below 10.7 m/s, and nothing from 15 m/s."""
    margin: Array = (75 / np.maximum(speed, 1.0) - 5).clip(0.0, 2.0)
    return margin


def _towards(state: State, gap: Array) -> Array:
    acceleration: Array = np.minimum(state.gap - gap, state.free_speed - state.speed)
    return acceleration


def twin_models(fleet: Controller) -> dict[str | None, str]:
    """For each group that SUMO's ACC or CACC drives, what its types have after their names."""
    groups: dict[str | None, Controller]
    groups = {group.name: group.controller for group in fleet.groups} or {None: fleet}
    found: dict[str | None, str] = {}
    seen: Counter[str] = Counter()
    for group, controller in groups.items():
        if (name := controller.name) in SUMO_MODELS:
            seen[name] += 1
            found[group] = name if seen[name] == 1 else f"{name}#{seen[name]}"
    return found


def write_twin_types(files: Iterable[Path], fleet: Controller, path: Path) -> None:
    """For each vehicle type `car`, a type `car@sumo-acc` that differs only in how it follows."""
    twins = {
        name: etree.Element("vType", vClass=vehicle_class)
        for name, vehicle_class in BUILT_IN_TYPES.items()
    }
    for file in files:
        for original in elements(file, "vType"):
            twin = twins[original.get("id", "")] = etree.Element("vType", attributes(original))
            for child in original:
                if child.tag == "param":
                    etree.SubElement(twin, "param", attributes(child))
                elif str(child.tag).startswith("carFollowing-"):
                    twin.attrib.update(list(attributes(child).items()))
    root = etree.Element("additional")
    controllers = (member for member in fleet.members if member.name in SUMO_MODELS)
    models = zip(twin_models(fleet).values(), controllers, strict=True)
    for (model, controller), name in product(models, twins):
        twin = deepcopy(twins[name])
        twin.set("id", twin_name(name, model))
        twin.set("carFollowModel", SUMO_MODELS[controller.name])
        twin.set("tau", str(controller.td))
        twin.set("minGap", str(controller.s0))
        twin.set("actionStepLength", "0")  # every step
        twin.set("startupDelay", "0")  # a driver's, as under our laws
        twin.set("collisionAvoidanceOverride", str(controller.parameters["safe_speed_excess"]))
        if fallback := controller.parameters.get("fallback_td"):
            twin.set("tauCACCToACC", str(fallback))
        root.append(twin)
    path.write_bytes(etree.tostring(root, pretty_print=True))
