"""The link to SUMO through one of its compiled libraries, libsumo or libtraci."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from importlib import import_module
from inspect import unwrap
from itertools import repeat
from typing import Any

from sumo_rhc.control.state import Array
from sumo_rhc.cosim.sumo.link import (
    CAR_COMMANDS,
    LOAD_STATE,
    STEP,
    TYPE_COPY,
    TYPE_SETTER,
    Command,
    Link,
    Listener,
)


class CompiledLink(Link):
    """Maps the compiled functions over the ids, so that no Python runs for each car."""

    def __init__(self, library: str) -> None:
        sumo = import_module(library)
        super().__init__(sumo)
        self._compiled = getattr(sumo, f"_{library}")
        self._set_speed = unwrap(self._compiled.vehicle_setSpeed)
        # A traceFile hears only of the calls that go through the library's Python functions.
        trace = getattr(sumo._stepManager, "_traceFile", None)
        self._traced = trace is not None and not trace.closed
        self.error, self.fatal_error = sumo.TraCIException, sumo.FatalTraCIError

    def read(self, getter: str, ids: Sequence[str], *argument: float) -> Iterable[Any]:
        return map(getattr(self._compiled, "vehicle_" + getter), ids, *map(repeat, argument))

    def set_speeds(self, ids: Sequence[str], speeds: Array) -> None:
        if self._traced:
            super().set_speeds(ids, speeds)
        else:
            deque(map(self._set_speed, ids, speeds.tolist()), maxlen=0)

    def overhear(self, listener: Listener) -> None:
        names = {f"vehicle_{name}": name for name in CAR_COMMANDS}
        names["simulation_loadState"] = LOAD_STATE
        names["vehicletype_copy"] = TYPE_COPY
        names["simulation_step"] = names["simulation_executeMove"] = STEP
        for function in dir(self._compiled):
            if function.startswith("vehicletype_set") and function != "vehicletype_setScale":
                names[function] = TYPE_SETTER
        for function, name in names.items():
            send = unwrap(getattr(self._compiled, function))
            setattr(self._compiled, function, _overheard(name, send, listener))


def _overheard(name: str, send: Callable[..., Any], listener: Listener) -> Callable[..., Any]:
    @wraps(send)
    def overheard(*given: Any, **named: Any) -> Any:
        if name == STEP:
            return listener(Command(name, "", (), lambda _: send(*given)))
        target, *values = given or (named.pop("vehID"),)
        return listener(Command(name, target, tuple(values), lambda to: send(to, *values, **named)))

    return overheard
