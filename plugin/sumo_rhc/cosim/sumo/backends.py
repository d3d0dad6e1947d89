"""Choose the link that suits a running SUMO, and check its version."""

import re
from typing import Any

from sumo_rhc.cosim.sumo.compiled_link import CompiledLink
from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.cosim.sumo.socket_link import SocketLink
from sumo_rhc.errors import InputError
from sumo_rhc.notes import Note

_OLDEST, _TESTED = (1, 24), (1, 28)
_REMEDY = "Use SUMO 1.28, which is installed with sumo-rhc: check PATH, PYTHONPATH and SUMO_HOME."


def link_to(sumo: Any) -> Link:
    """For the libsumo or traci module, or one traci connection.

    With LIBSUMO_AS_TRACI or LIBTRACI_AS_TRACI set, the traci module stands for that library.
    """
    if _release(version := version_of(sumo)) < _OLDEST:
        raise InputError(f"SUMO {version} is too old to be controlled. {_REMEDY}")
    for library in ("libsumo", "libtraci"):
        if getattr(sumo, f"is{library.title()}", bool)():
            return CompiledLink(library)
    return SocketLink(sumo)


def version_of(sumo: Any) -> str:
    """Of the SUMO that runs, such as "1.28.0"."""
    return str(sumo.getVersion()[1]).removeprefix("SUMO ")


def version_note(version: str) -> Note | None:
    if _release(version) == _TESTED:
        return None
    return Note("warning", f"This is SUMO {version}, with which sumo-rhc is not tested.", _REMEDY)


def _release(version: str) -> tuple[int, ...]:
    """A development build reads like v1_20_0+0123. One without a number counts as new."""
    return tuple(map(int, re.findall(r"\d+", version)[:2])) or _TESTED
