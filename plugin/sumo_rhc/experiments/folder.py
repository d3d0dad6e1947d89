"""Where results go, without ever overwriting any unasked."""

import json
import math
import os
import platform
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError
from sumo_rhc.paths import replacing, user_path

FORMAT_VERSION = 1  # of every summary

SUMMARY = "summary.json"
CONFIG = "config.toml"
TRAJECTORIES = "trajectories.parquet"
FIELD = "field.npz"
FIELD_TABLE = "field.csv"
REPORT = "report.html"
SUMO = "sumo"
FIGURES = "figures"
CASES = "cases"
_OURS = (SUMMARY, CONFIG, TRAJECTORIES, FIELD, FIELD_TABLE, REPORT, SUMO, FIGURES, CASES)
_SET_ASIDE = ".overwritten"
_MANIFEST = ".written"  # the files that are ours to overwrite


@contextmanager
def results_folder(
    out: str | Path | None,
    name: str,
    overwrite: bool,
    inputs: Sequence[Path] = (),
    also: Sequence[str] = (),
) -> Iterator[Path]:
    """A folder to write to. If the work fails before its summary, all is as it was before.

    So it is if bad input comes to light later, and the folder held earlier results.
    `also` names further files that this kind of work writes.
    """
    names = (*_OURS, *also)
    with _made(out, name) as folder, _locked(folder):
        with _writing(folder):
            if (folder / _SET_ASIDE).is_dir() and not (folder / SUMMARY).exists():
                if not overwrite:
                    raise InputError(f"{folder} holds what a killed run left. Add --overwrite.")
                _restore(folder, names)
            taken = [entry for entry in names if os.path.lexists(folder / entry)]
            if taken:
                _check_replaceable(folder, taken, overwrite, inputs)
            _set_aside(folder, taken)
        try:
            yield folder
        except InputError as error:
            if taken:
                (folder / SUMMARY).unlink(missing_ok=True)
            elif (folder / SUMMARY).exists():
                raise InputError(f"{error} The results until then are in {folder}.") from error
            raise
        finally:
            if (folder / SUMMARY).exists():
                remove(folder / _SET_ASIDE)
                _write_manifest(folder, names)
            else:
                _restore(folder, names)


@contextmanager
def _made(out: str | Path | None, name: str) -> Iterator[Path]:
    """`out`, or else a fresh folder under `runs`. What is new and stays empty is removed."""
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder = (Path("runs", stem) if out is None else user_path(out)).resolve()
    with _writing(folder):
        new = [path for path in (folder, *folder.parents) if not path.exists()]
        for attempt in count(2):
            try:
                folder.mkdir(parents=True, exist_ok=out is not None)
                break
            except FileExistsError:
                if out is not None or not folder.exists():
                    raise
                folder = folder.with_name(f"{stem}-{attempt}")
                new = [folder]
    try:
        yield folder
    finally:
        with suppress(OSError):
            for path in new:
                path.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system lifts this lock however we end, and it needs no file."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            try:
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"Another run is writing to {folder}. Choose another --out."
                ) from None
            except OSError:  # some network drives have no locks
                pass
        yield


def _check_replaceable(
    folder: Path, taken: Sequence[str], overwrite: bool, inputs: Sequence[Path]
) -> None:
    try:
        read_summary(folder)
    except InputError:
        raise InputError(
            f"{folder} has a {taken[0]} that is not ours. Choose another --out."
        ) from None
    if not overwrite:
        raise InputError(
            f"{folder} holds results already. Choose another --out, or add --overwrite."
        )
    for path in inputs:
        if any(path.resolve().is_relative_to(folder / entry) for entry in taken):
            raise InputError(f"{path} would be overwritten. Choose another --out.")
    try:
        ours = json.loads((folder / _MANIFEST).read_bytes())
    except (FileNotFoundError, ValueError):  # work that was killed leaves no list
        return
    if foreign := sorted(set(_files(folder, taken)).difference(ours)):
        raise InputError(
            f"{folder / foreign[0]} is not ours, and would be overwritten. "
            "Move it, or choose another --out."
        )


def _files(folder: Path, names: Sequence[str]) -> Iterator[str]:
    """What lies under our names, but for the hidden files that file managers leave."""
    for entry in names:
        for path in (folder / entry, *(folder / entry).rglob("*")):
            if path.is_file() and not path.name.startswith("."):
                yield path.relative_to(folder).as_posix()


def _write_manifest(folder: Path, names: Sequence[str]) -> None:
    with suppress(OSError):  # on a full disk, the results matter more
        written = sorted(_files(folder, names))
        (folder / _MANIFEST).write_text(json.dumps(written), encoding="ascii")


def _set_aside(folder: Path, taken: Sequence[str]) -> None:
    aside = folder / _SET_ASIDE
    remove(aside)
    aside.mkdir()
    for entry in (_MANIFEST, *reversed(taken)):  # the summary last: without it, nothing is ours
        with suppress(FileNotFoundError):
            (folder / entry).rename(aside / entry)


def _restore(folder: Path, names: Sequence[str]) -> None:
    aside = folder / _SET_ASIDE
    for entry in (*names, _MANIFEST):
        remove(folder / entry)
        with suppress(FileNotFoundError):
            (aside / entry).rename(folder / entry)
    remove(aside)


def as_json(result: Any) -> str:
    """A result as strict JSON: what is not a finite number is null."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [plain(entry) for entry in value]
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps({"format_version": FORMAT_VERSION} | plain(asdict(result)), indent=2)


def save_summary(result: Any, folder: Path) -> None:
    """Replace the summary in one move, so that it is never half written."""
    with replacing(folder / SUMMARY) as scratch:
        scratch.write_text(as_json(result) + "\n", encoding="utf-8")


def run_versions() -> dict[str, str]:
    """The installed ones, under the names that a summary gives them."""
    packages = ("sumo-rhc", "eclipse-sumo", "numpy")
    found = {package.removeprefix("eclipse-"): version(package) for package in packages}
    return found | {"python": platform.python_version()}


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        summary = None
    if not isinstance(summary, dict) or "format_version" not in summary:
        raise InputError(f"{folder} has no readable {SUMMARY}. Give the folder of a run.")
    if summary["format_version"] != FORMAT_VERSION:
        raise InputError(f"{folder} was written by a later release. Upgrade sumo-rhc.")
    return summary


def remove(path: Path) -> None:
    """A file, a link or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Choose another --out."
        ) from None
