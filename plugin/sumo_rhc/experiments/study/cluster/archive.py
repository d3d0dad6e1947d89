"""A run's input files, packed for a machine that cannot see this disk."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.inputs import Inputs
from sumo_rhc.paths import with_new_paths
from sumo_rhc.scenario import bundled
from sumo_rhc.scenario.files.catalogue import OPTIONS, Use
from sumo_rhc.scenario.files.relocation import CONFIG, output_places, relocate
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.sumo_options import without_comma

MAX_ARCHIVE_BYTES = 2**30

_SCENARIO = "scenario"
_OTHERS = "others"  # laws and profiles keep their whole paths here, so that imports still hold


@dataclass(frozen=True, eq=False)
class InputArchive:
    files: dict[str, bytes]  # compressed, by place below the root
    originals: dict[str, str]  # the user's paths, by place
    named: dict[str, list[str]]  # the places that each of SUMO's input options names
    options: dict[str, str]  # the rest of SUMO's command line

    @classmethod
    def pack(cls, settings: Settings, inputs: Inputs) -> "InputArchive":
        if (size := sum(path.stat().st_size for path in inputs.files)) > MAX_ARCHIVE_BYTES:
            raise InputError(
                f"The inputs of {settings.scenario} take {size / 2**30:.1f} GB, over the limit of "
                "1 GB for --scheduler. Compress them with gzip, or run on this machine."
            )
        scenario = inputs.scenario
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            moved = relocate(scenario, folder, output_places(scenario), whole=True)
            copies = (path for path in folder.rglob("*") if path.is_file())
            files = {f"{_SCENARIO}/{p.relative_to(folder).as_posix()}": _packed(p) for p in copies}
        others = {_place(path): path for path in inputs.others}
        files |= {place: _packed(path) for place, path in others.items()}
        originals = others | {f"{_SCENARIO}/{name}": p for name, p in moved.originals.items()}
        named = dict(moved.files)
        if settings.scenario in bundled.NAMES and "net-file" not in scenario.options.added:
            del named["net-file"]  # a stand-in
        outputs = {n: ",".join(named.pop(n)) for n in list(named) if OPTIONS[n] is Use.OUTPUT}
        places = {n: [f"{_SCENARIO}/{name}" for name in names] for n, names in named.items()}
        return cls(files, {k: str(v) for k, v in originals.items()}, places, moved.added | outputs)

    def unpack(self, settings: Settings, root: Path) -> Settings:
        """Write the files below `root`, and return settings that read them there."""
        for place, data in self.files.items():
            (root / place).parent.mkdir(parents=True, exist_ok=True)
            (root / place).write_bytes(zlib.decompress(data))
        moved = {path: root / place for place, path in self.originals.items() if _is_other(place)}
        tables = with_new_paths(settings.model_dump(), moved)
        options = self.options | {
            name: ",".join(without_comma(root / place) for place in places)
            for name, places in self.named.items()
        }
        tables["simulation"]["sumo_options"] = [f"--{k}={v}" for k, v in options.items() if v]
        if settings.scenario not in bundled.NAMES:
            tables["scenario"] = str(root / _SCENARIO / CONFIG)
        return Settings.model_validate(tables)

    def originals_below(self, root: Path) -> dict[Path, str]:
        """The user's own path of each file that was unpacked there."""
        return {root / place: path for place, path in self.originals.items()}


def _packed(path: Path) -> bytes:
    return zlib.compress(path.read_bytes(), 1)


def _place(path: Path) -> str:
    return str(PurePosixPath(_OTHERS, *Path(os.path.normpath(path.absolute())).parts[1:]))


def _is_other(place: str) -> bool:
    return place.startswith(f"{_OTHERS}/")
