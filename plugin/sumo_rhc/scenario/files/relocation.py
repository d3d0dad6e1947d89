"""A scenario made to run in another folder, so that all it writes lands there.

SUMO takes a relative name from the file that holds it, from the configuration or from the working
folder. The three are one once every file that names an output is copied into that folder.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path

from lxml import etree

from sumo_rhc.scenario.files.catalogue import OPTIONS, Use, has_type_filter, mentions_in
from sumo_rhc.scenario.files.references import Reference, ScenarioFiles
from sumo_rhc.xmlfiles import Element, copy_edited

STAGED = ".staged"  # how the names of the copies begin
CONFIG = f"{STAGED}.sumocfg"

TypeFilter = Callable[[str], str]  # from one value of vTypes to another

_EMISSIONS = f"{STAGED}-emissions"
_MISREAD = re.compile(r",|\$\{")  # SUMO splits a path at commas, and fills in variables


@dataclass(frozen=True)
class Relocation:
    """For a SUMO that starts in the new folder. CONFIG there has the options that name no file."""

    files: dict[str, list[str]]  # by option
    added: dict[str, str]  # the other options of the command line
    originals: dict[str, Path]  # by the name of the copy


def output_places(
    files: ScenarioFiles, is_taken: Callable[[Path], bool] = lambda _: False
) -> dict[Path, Path]:
    """For each output, a relative path that no other has.

    One within the scenario's folder keeps its place there. One outside keeps the folders that a
    relative name gives it, and gains those above as far as it needs to be told apart.
    """
    places: dict[Path, Path] = {}
    used: set[Path] = set()
    folders: set[Path] = set()
    for output in sorted(files.outputs, key=lambda each: not each.path.is_relative_to(files.home)):
        if output.path not in places:
            free = (
                place
                for place in _candidates(output, files.home)
                if not (is_taken(place) or place in used or place in folders)
                and used.isdisjoint(place.parents)
            )
            place = places[output.path] = next(free)
            used.add(place)
            folders.update(place.parents)
    return places


def _candidates(output: Reference, home: Path) -> Iterable[Path]:
    parts = output.path.parts[1:] or ("output",)
    if output.path.is_relative_to(home) and output.path != home:
        first = output.path.relative_to(home)
        yield first
    else:
        written = Path(os.path.normpath(output.name))
        kept = 1 if written.is_absolute() else len([p for p in written.parts if p != ".."]) or 1
        first = Path(*parts[-kept:])
        yield from (Path(*parts[-length:]) for length in range(kept, len(parts) + 1))
    yield from (Path(f"own-{number}", first) for number in count(1))


def relocate(
    files: ScenarioFiles,
    folder: Path,
    places: Mapping[Path, Path],
    whole: bool = False,
    widen: TypeFilter | None = None,
) -> Relocation:
    """Copy into `folder` the inputs that have to change; with `whole`, all of them."""
    originals = {CONFIG: files.options.config}

    @cache
    def is_copied(path: Path) -> bool:
        named = files.of_files[path]
        # A list of edges is looked for in the working folder, so its name must change too.
        changes = any(each.use in (Use.OUTPUT, Use.DATA) for each in named)
        changes |= bool(widen) and path in files.filtering
        includes = (each.path for each in named if each.use is Use.XML)
        misread = bool(_MISREAD.search(_seen_from(folder, path)))
        return whole or changes or misread or any(map(is_copied, includes))

    @cache
    def input_name(path: Path) -> str:
        if path not in files.of_files or not is_copied(path):
            return _seen_from(folder, path)
        name = f"{STAGED}-{len(originals)}-" + re.sub(r"[^\w.-]", "_", path.name, flags=re.ASCII)
        originals[name] = path

        def edit(element: Element) -> None:
            for mention in list(mentions_in(element)):
                element.set(mention.attribute, new_name(files.resolve(mention, path)))
            if widen and has_type_filter(element):
                element.set("vTypes", widen(element.get("vTypes", "")))

        if files.of_files[path] or path in files.filtering:
            copy_edited(path, folder / name, edit)
        else:
            shutil.copyfile(path, folder / name)
        return name

    def new_name(reference: Reference | str) -> str:
        if isinstance(reference, str):
            return reference
        if reference.use is Use.OUTPUT:
            return places[reference.path].as_posix()
        return input_name(reference.path)

    named = {option: list(map(new_name, each)) for option, each in files.of_options.items()}
    for place, path in files.emission_files.items():
        (folder / _EMISSIONS / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / _EMISSIONS / place)
        named["phemlight-path"] = [_EMISSIONS]
        originals[f"{_EMISSIONS}/{Path(place).as_posix()}"] = path
    options = files.options
    write_config(folder / CONFIG, {n: options.get(n) or "" for n in _others(options.configured)})
    return Relocation(named, {n: options.added[n] for n in _others(options.added)}, originals)


def remove_copies(folder: Path) -> None:
    for path in folder.glob(f"{STAGED}*"):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def write_config(path: Path, options: Mapping[str, str]) -> None:
    config = etree.Element("configuration")
    for name, value in options.items():
        etree.SubElement(config, name, value=value)
    path.write_bytes(etree.tostring(config, pretty_print=True))


def _others(options: Iterable[str]) -> Sequence[str]:
    return [name for name in options if name not in OPTIONS]


def _seen_from(folder: Path, path: Path) -> str:
    return str(path.relative_to(folder) if path.is_relative_to(folder) else path)
