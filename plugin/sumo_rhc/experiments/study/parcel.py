"""A run's input files, packed for a machine that cannot see this disk."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from lxml import etree

from sumo_rhc.control.loading import law_file
from sumo_rhc.errors import InputError, SimulationError
from sumo_rhc.experiments.study.sources import Sources, software
from sumo_rhc.scenario import bundled
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.sumo_options import INPUT_OPTIONS

MAX_PARCEL_BYTES = 2**30


@dataclass(frozen=True)
class Parcel:
    """Files keep their whole paths below a new root, so relative references still hold."""

    files: dict[str, bytes]  # compressed, by place below the root
    inputs: dict[str, list[str]]  # the places that each of SUMO's input options names
    added: dict[str, str]  # the other options of the command line
    scenario: str | None  # the places of the files that the settings name
    law: str | None
    profile: str | None
    software: dict[str, str]  # what does not travel, and must be installed alike

    @classmethod
    def pack(cls, settings: Settings, sources: Sources) -> "Parcel":
        if (size := sum(path.stat().st_size for path in sources.files)) > MAX_PARCEL_BYTES:
            raise InputError(
                f"The inputs of {settings.scenario} take {size / 2**30:.1f} GB, over the limit of "
                "1 GB for --scheduler. Compress them with gzip, or run on this machine."
            )
        options, own = sources.options, settings.scenario not in bundled.NAMES
        contents = {_place(path): path.read_bytes() for path in sources.files}
        # The configuration may hold absolute paths, so its inputs move to the command line.
        given = options.configured | options.added if own else options.added
        if own:
            config = etree.Element("configuration")
            for name in options.configured:
                if name not in INPUT_OPTIONS:
                    etree.SubElement(config, name, value=options.get(name) or "")
            contents[_place(options.config)] = etree.tostring(config)
        law, profile = law_file(settings.controller.name), settings.platoon.profile
        return cls(
            files={place: zlib.compress(data, 1) for place, data in contents.items()},
            inputs={n: list(map(_place, options.files(n))) for n in INPUT_OPTIONS if n in given},
            added={n: options.get(n) or "" for n in options.added if n not in INPUT_OPTIONS},
            scenario=_place(options.config) if own else None,
            law=_place(law) if law else None,
            profile=_place(Path(profile)) if profile else None,
            software=sources.software,
        )

    def unpack(self, settings: Settings, root: Path) -> Settings:
        """Write the files below `root`, and return settings that read them there."""
        installed = software(settings)
        for name, expected in self.software.items():
            if installed[name] != expected:
                raise SimulationError(
                    f"A worker has another version of {name} ({installed[name]}) than the study "
                    f"({expected}). Install the same everywhere."
                )
        for place, data in self.files.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(zlib.decompress(data))
        options = self.added | {
            name: ",".join(str(root / place) for place in places)
            for name, places in self.inputs.items()
        }
        tables = settings.model_dump()
        tables["simulation"]["sumo_options"] = [f"--{k}={v}" for k, v in options.items() if v]
        if self.scenario:
            tables["scenario"] = str(root / self.scenario)
        if self.law:
            function = settings.controller.name.rpartition(":")[2]
            tables["controller"]["name"] = f"{root / self.law}:{function}"
        if self.profile:
            tables["platoon"]["profile"] = str(root / self.profile)
        return Settings.model_validate(tables)


def _place(path: Path) -> str:
    return str(PurePosixPath(*Path(os.path.normpath(path.absolute())).parts[1:]))
