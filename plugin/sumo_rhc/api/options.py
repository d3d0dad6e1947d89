"""From a public function's arguments to settings."""

from collections.abc import Mapping

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Law
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.sumo_models import load_controller


def overrides(
    settings: Mapping[str, object] | None, controller: str | Law | None, named: Mapping[str, object]
) -> dict[str, object]:
    """Dotted keys. A named argument that is given wins over `settings`."""
    given = {"controller.name": controller if isinstance(controller, str) else None, **named}
    if callable(controller):
        given["controller.name"] = getattr(controller, "__name__", type(controller).__name__)
    return {**(settings or {}), **{key: value for key, value in given.items() if value is not None}}


def controller_of(settings: Settings, controller: str | Law | None) -> Controller:
    if callable(controller):
        return Controller.load(controller, settings.controller.parameters)
    return load_controller(settings.controller)
