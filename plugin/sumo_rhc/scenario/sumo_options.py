"""A SUMO configuration as SUMO itself reads it, so that every spelling it allows works."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from lxml import etree

from sumo_rhc.errors import InputError
from sumo_rhc.scenario.sumo_tools import is_on, run_tool
from sumo_rhc.units import parse_time
from sumo_rhc.xmlfiles import elements

# The options that name files which SUMO reads.
INPUT_OPTIONS = (
    "net-file",
    "route-files",
    "additional-files",
    "weight-files",
    "load-state",
    "fcd-output.filter-edges.input-file",
    "device.ssm.filter-edges.input-file",
    "device.fcd-replay.files",
    "astar.all-distances",
    "astar.landmark-distances",
)


@dataclass(frozen=True)
class SumoOptions:
    """A configuration's options, and those that the command line adds, by their full names."""

    config: Path
    configured: dict[str, str]
    added: dict[str, str]

    @classmethod
    def read(cls, config: Path, arguments: Sequence[str] = ()) -> "SumoOptions":
        for _ in elements(config):  # our reader's guards come before SUMO's parser
            pass
        configured = _resolve(["-c", config.name], config.parent, str(config))
        added = _resolve(list(arguments), Path.cwd(), "the options after --") if arguments else {}
        for name in INPUT_OPTIONS:
            if name in added:
                added[name] = ",".join(map(str, _paths(added[name], Path.cwd())))
        if "additional-files" in added and "additional-files" in configured:
            added["additional-files"] = (
                f"{configured['additional-files']},{added['additional-files']}"
            )
        return cls(config, configured, added)

    def get(self, name: str) -> str | None:
        value = self.added.get(name, self.configured.get(name))
        return _expand(value).strip() if value else None

    def flag(self, name: str) -> bool:
        return is_on(self.get(name) or "")

    def seconds(self, name: str) -> float | None:
        value = self.get(name)
        try:
            return None if value is None else parse_time(value)
        except ValueError as error:
            raise InputError(f"{self.config}: {name} is '{value}'; {error}.") from None

    def files(self, name: str) -> list[Path]:
        return _paths(self.get(name) or "", self.config.parent)


def _resolve(arguments: list[str], folder: Path, subject: str) -> dict[str, str]:
    saved = run_tool("sumo", [*arguments, "--save-configuration", "stdout"], folder, subject)
    start = saved.find(b"<sumoConfiguration")
    if start < 0:
        raise InputError(f"With {subject}, SUMO runs no simulation. Remove what stops it.")
    root = etree.fromstring(saved[start:], etree.XMLParser(recover=True, resolve_entities=False))
    return {str(o.tag): value for o in root.iter() if (value := o.get("value")) is not None}


def _expand(value: str) -> str:
    return re.sub(r"\$\{(\w+)\}", lambda name: os.environ.get(name[1], ""), value)


def _paths(value: str, folder: Path) -> list[Path]:
    names = (unquote(name.strip()) for name in _expand(value).split(","))
    return [folder / Path(name).expanduser() for name in names if name]
