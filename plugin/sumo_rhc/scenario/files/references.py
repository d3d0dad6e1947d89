"""The files of one scenario, found by following every name in it."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from sumo_rhc.errors import InputError
from sumo_rhc.scenario.files.catalogue import (
    OPTIONS,
    TAGS,
    Mention,
    Use,
    has_type_filter,
    mentions_in,
)
from sumo_rhc.scenario.sumo_options import SumoOptions, expand
from sumo_rhc.scenario.sumo_tools import sumo_home
from sumo_rhc.xmlfiles import elements, mentions, root_tag

MAX_INPUT_FILES = 10_000
MAX_INCLUDE_DEPTH = 16
EMISSIONS_VARIABLE = "PHEMLIGHT_PATH"

_NO_FILE = re.compile(r"nul|/dev/null|(/dev/)?std(out|err)|-|[^/\\]{2,}:\d+", re.IGNORECASE)
# Bytes without which a file names no other and filters no types. Zero bytes: UTF-16.
_SIGNS = rb"""ile\s*= file["'] <include <timedEvent <calibrator <rerouter \x00""".split()
_EMISSION_CLASS = ".PHEMLight.veh"
_EMISSION_CORRECTIONS = ("Deterioration.det", "Mileage.vma", "NOxCor.tno")


@dataclass(frozen=True)
class Reference:
    """A file, and how the scenario names it."""

    path: Path  # where plain SUMO has it, when started in the configuration's folder
    use: Use
    name: str


@dataclass
class ScenarioFiles:
    options: SumoOptions
    of_options: dict[str, list[Reference | str]] = field(default_factory=dict)  # text is no file
    of_files: dict[Path, set[Reference]] = field(default_factory=dict)  # for each file it reads
    emission_files: dict[Path, Path] = field(default_factory=dict)  # by their place in the folder
    type_files: list[Path] = field(default_factory=list)  # those that may define vehicle types
    has_calibrators: bool = False  # they insert vehicles that SUMO does not announce
    filtering: set[Path] = field(default_factory=set)  # files with a detector or the like by vTypes

    @classmethod
    def find(cls, options: SumoOptions, gui: bool = False) -> "ScenarioFiles":
        """Refuses missing files and XML entities before SUMO starts."""
        if not options.get("net-file"):
            raise InputError(f"{options.config} names no net-file. Is it a SUMO configuration?")
        found = cls(options, emission_files=_emission_files(options))
        for option, use in OPTIONS.items():
            if use is Use.EMISSIONS or not (names := options.names(option)):
                continue
            found.of_options[option] = [_reference(name, use, found.home) for name in names]
            for each in found.of_options[option]:
                if isinstance(each, Reference) and (use is not Use.VIEW or gui):
                    found._follow(each, (options.config,))
        return found

    @property
    def home(self) -> Path:
        return self.options.config.parent

    @property
    def inputs(self) -> list[Path]:
        """Every file that is read, the configuration first."""
        return [self.options.config, *self.of_files, *self.emission_files.values()]

    @property
    def outputs(self) -> list[Reference]:
        """In an order that depends on the scenario alone."""
        every = [each for named in self.of_options.values() for each in named]
        for named in self.of_files.values():
            every += sorted(named, key=lambda each: (each.name, each.path))
        return [each for each in every if isinstance(each, Reference) and each.use is Use.OUTPUT]

    def resolve(self, mention: Mention, file: Path) -> Reference | str:
        """What an attribute in `file` stands for."""
        name = expand(mention.name) if mention.use is Use.OUTPUT else mention.name
        at_home = mention.use is Use.OUTPUT or (self.home / name).exists()
        start = self.home if mention.from_working_folder and at_home else file.parent
        return _reference(name, mention.use, start)

    def _follow(self, reference: Reference, trail: tuple[Path, ...]) -> None:
        path, use = reference.path, reference.use
        if use in (Use.OUTPUT, Use.PICTURE) or (use is Use.VIEW and not path.is_file()):
            return
        if not path.is_file():
            raise InputError(f"{trail[-1]} names {path}, which does not exist. Correct the path.")
        if path in trail[1:] or len(trail) > MAX_INCLUDE_DEPTH + 1:
            raise InputError(
                f"{trail[-1]} is past the limit of {MAX_INCLUDE_DEPTH} nested includes. "
                "Check for a file that includes itself."
            )
        if path in self.of_files:
            return
        if len(self.of_files) >= MAX_INPUT_FILES:
            raise InputError(f"{trail[-1]} is past the limit of {MAX_INPUT_FILES} files.")
        named = self.of_files[path] = set()
        if use is Use.DATA:
            return
        if root_tag(path) != "net" and use is Use.XML:
            self.type_files.append(path)
        # Most of the bytes are routes and polygons, which a search rules out faster than a parser.
        for element in elements(path, *TAGS) if mentions(path, *_SIGNS) else ():
            self.has_calibrators |= element.tag == "calibrator"
            if has_type_filter(element):
                self.filtering.add(path)
            for mention in mentions_in(element):
                if isinstance(each := self.resolve(mention, path), Reference):
                    named.add(each)
                    self._follow(each, (*trail, path))


def _reference(name: str, use: Use, start: Path) -> Reference | str:
    if use is not Use.OUTPUT:
        return Reference(start / name, use, name)
    if _NO_FILE.fullmatch(name):
        return name
    return Reference(Path(os.path.normpath(start / name)), use, name)


def _emission_files(options: SumoOptions) -> dict[Path, Path]:
    """The user's PHEMlight data. SUMO takes each file from the first folder that has it."""
    named = [",".join(options.names("phemlight-path")) or "PHEMlight"]
    named += filter(None, [os.environ.get(EMISSIONS_VARIABLE)])
    folders = [options.config.parent / name for name in named]
    classes = {
        path.relative_to(folder).as_posix().removesuffix(_EMISSION_CLASS)
        for folder in (*folders, *(sumo_home() / "data" / "emissions").glob("PHEMlight*"))
        for depth in ("*", "*/*")
        for path in folder.glob(depth + _EMISSION_CLASS)
    }
    names = [name + end for name in sorted(classes) for end in (_EMISSION_CLASS, ".csv", "_FC.csv")]
    return {
        Path(name): folder / name
        for name in (*names, *_EMISSION_CORRECTIONS)
        for folder in reversed(folders)
        if (folder / name).is_file()
    }
