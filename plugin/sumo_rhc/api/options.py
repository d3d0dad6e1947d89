"""From a public function's arguments to settings."""

from collections.abc import Mapping
from dataclasses import replace

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import MIXED
from sumo_rhc.control.laws.paper import BUILT_IN
from sumo_rhc.control.loading import callable_name
from sumo_rhc.control.state import Law
from sumo_rhc.errors import InputError
from sumo_rhc.scenario.groups import load_fleet
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.settings_file import flatten
from sumo_rhc.scenario.vehicle_types import SUMO_DRIVEN

_RESERVED = (*BUILT_IN, *SUMO_DRIVEN, MIXED)


def overrides(
    settings: Mapping[str, object] | None, controller: str | Law | None, named: Mapping[str, object]
) -> dict[str, object]:
    """Dotted keys, from `settings` and from the named arguments that are given."""
    name = callable_name(controller) if callable(controller) else controller
    merged = flatten(settings or {})
    for key, value in {"controller.name": name, **named}.items():
        if value is not None and merged.setdefault(key, value) != value:
            raise InputError(
                f"{key} is set twice: to {value} and to {merged[key]}. Remove one of the two."
            )
    return merged


def controller_of(settings: Settings, controller: str | Law | None) -> Controller:
    if not callable(controller):
        return load_fleet(settings)
    law = Controller.load(controller, settings.controller.parameters)
    # Under the bare name, its results would pass for those of the built-in law.
    law = replace(law, name=settings.controller.name) if law.name in _RESERVED else law
    return load_fleet(settings, law)
