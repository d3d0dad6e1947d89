"""Read from a running SUMO's files what it does not tell when asked."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.scenario.sumo_tools import is_on
from sumo_rhc.scenario.vehicle_types import action_steps, following_models
from sumo_rhc.xmlfiles import elements, mentions

Value = TypeVar("Value")
_UNREADABLE = OSError, EOFError, ValueError  # SUMO may run on another machine


def from_demand_files(link: Link, read: Callable[[Path], dict[str, Value]]) -> dict[str, Value]:
    """What `read` finds in every file that may define types or vehicles."""
    found: dict[str, Value] = {}
    for file in _files(link):
        with suppress(*_UNREADABLE):
            found |= read(file)
    return found


def demand_mentions(link: Link, text: bytes) -> bool:
    return any(from_demand_files(link, lambda file: {str(file): mentions(file, text)}).values())


def of_vehicle(found: Mapping[str, Value], name: str, default: Value) -> Value:
    """A flow's vehicles, and the copies that scale makes, are named `id.number`."""
    return found.get(name, found.get(name.rpartition(".")[0], default))


class TauTypes:
    """Which types heed their tau. W99 ignores it, though not one that is set later."""

    def __init__(self, link: Link, read_files: bool) -> None:
        self._models = from_demand_files(link, following_models) if read_files else {}
        self._default: str = link.simulation.getOption("default.carfollowmodel")

    def __contains__(self, type_id: str) -> bool:
        return self._models.get(type_id, self._default) != "W99"


def _files(link: Link) -> Iterator[Path]:
    options = map(link.simulation.getOption, ("additional-files", "route-files", "load-state"))
    names = (name.strip() for listed in options for name in listed.split(",") if name.strip())
    files = [Path(os.path.expandvars(name)).expanduser() for name in names]
    for file in files:  # it grows by what they include
        yield file
        with suppress(*_UNREADABLE):
            if mentions(file, b"<include"):
                included = (
                    file.parent / each.get("href", "") for each in elements(file, "include")
                )
                files += {path.resolve() for path in included}.difference(files)


class UpdateMethod:
    """Left open, the option reads as false, yet a type with action steps turns SUMO ballistic.

    The types are read from the files. Asking SUMO about one that is a distribution would draw a
    random number, and so change the run.
    """

    def __init__(self, link: Link, given: bool | None) -> None:
        """`given` is the option step-method.ballistic, or None if it may have been left open."""
        self._link = link
        self.ballistic = is_on(link.simulation.getOption("step-method.ballistic"))
        found = {} if self.ballistic or given is not None else from_demand_files(link, action_steps)
        self._turning = {name for name in found if self._turns(found[name])}
        self.look()

    def note_action_step(self, seconds: float) -> None:
        """Call when the user's loop has set one."""
        self.ballistic |= self._turns(seconds)

    def _turns(self, action_step: float) -> bool:
        return action_step > 1.999 * self._link.step_length  # SUMO rounds it down to whole steps

    def look(self) -> None:
        """Call when SUMO may have loaded more types."""
        if self._turning and not self.ballistic:
            self.ballistic = not self._turning.isdisjoint(self._link.vehicletype.getIDList())
