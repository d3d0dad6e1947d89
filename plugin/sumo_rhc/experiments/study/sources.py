"""Everything outside its settings that a run's result depends on: files, code and versions."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from modulefinder import ModuleFinder
from pathlib import Path

from sumo_rhc.control.loading import law_file
from sumo_rhc.scenario import bundled
from sumo_rhc.scenario.inputs import find_inputs
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.sumo_options import INPUT_OPTIONS, SumoOptions

_PACKAGE = Path(__file__).parents[2]
_STRING_CONFIG = bundled.NETWORKS / "string.sumocfg"
_DISTRIBUTIONS = ("sumo-rhc", "eclipse-sumo", "libsumo", "numpy", "scipy", "polars")
_WITHOUT_EFFECT = ("api", "cli", "report", "experiments/study")  # on a run's figures


@dataclass(frozen=True)
class Sources:
    """The user's files that a run reads."""

    options: SumoOptions
    files: tuple[Path, ...]
    software: dict[str, str]
    digest: str  # of their contents, of SUMO's options, and of the software
    stamps: tuple[tuple[int, int] | None, ...]  # of the files, when the digest was taken

    @classmethod
    def of(cls, settings: Settings) -> "Sources":
        own = settings.scenario not in bundled.NAMES
        config = Path(settings.scenario) if own else _STRING_CONFIG
        options = SumoOptions.read(config, settings.simulation.sumo_options)
        if own:
            files = list(find_inputs(options).files)
        else:
            added = (name for name in INPUT_OPTIONS if name in options.added)
            files = [path for name in added for path in options.files(name)]
        if settings.platoon.profile:
            files.append(Path(settings.platoon.profile))
        if law := law_file(settings.controller.name):
            files += _with_neighbours(law, law.parent)
        stamps = _stamps(files)
        # A configuration may take values from the environment.
        values = [(name, options.get(name)) for name in options.configured | options.added]
        installed = software(settings)
        parts = (_contents(files), values, installed)
        return cls(options, tuple(files), installed, digest(repr(parts)), stamps)

    @property
    def changed(self) -> bool:
        """Whether a file was written to since the digest was taken."""
        return _stamps(self.files) != self.stamps


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()


def versions() -> dict[str, str]:
    return {name: version(name) for name in _DISTRIBUTIONS}


def software(settings: Settings) -> dict[str, str]:
    """What must be installed alike wherever these settings run: versions, and digests of code."""
    found = versions() | {"the code of sumo-rhc": _own_code()}
    if settings.scenario in bundled.NAMES:
        road = [_STRING_CONFIG, *sorted((bundled.NETWORKS / settings.scenario).glob("*"))]
        found[f"the scenario {settings.scenario}"] = _contents(road)
    module = settings.controller.name.rpartition(":")[0]
    if module and not law_file(settings.controller.name):
        found[f"the module {module}"] = _contents(_module_files(module))
    return found


def _own_code() -> str:
    """A checkout changes without a new version number."""
    skipped = [_PACKAGE / name for name in _WITHOUT_EFFECT]
    files = sorted(_PACKAGE.rglob("*.py"))
    return _contents(file for file in files if not any(map(file.is_relative_to, skipped)))


def _module_files(module: str) -> list[Path]:
    """Every source file of the package that `module` belongs to."""
    spec = find_spec(module.partition(".")[0])
    if spec and spec.submodule_search_locations:
        return sorted(f for p in spec.submodule_search_locations for f in Path(p).rglob("*.py"))
    return [Path(spec.origin)] if spec and spec.origin else []


def _with_neighbours(script: Path, folder: Path) -> list[Path]:
    """A Python file and those in `folder` that it imports, directly or not."""
    finder = ModuleFinder([str(folder)])
    finder.run_script(str(script))
    files = (vars(module)["__file__"] for module in finder.modules.values())
    return sorted(Path(file) for file in files if file)


def _contents(files: Iterable[Path]) -> str:
    digests = []
    for path in files:
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digest(" ".join(digests))[:16]


def _stamps(files: Iterable[Path]) -> tuple[tuple[int, int] | None, ...]:
    found = (path.stat() if path.exists() else None for path in files)
    return tuple(stat and (stat.st_size, stat.st_mtime_ns) for stat in found)
