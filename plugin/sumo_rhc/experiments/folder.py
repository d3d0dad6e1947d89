"""Where results go, without ever overwriting any unasked."""

import json
import math
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError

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


def new_folder(name: str) -> Path:
    """A fresh folder under `runs`, for a user who names none."""
    stem = f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder = Path("runs", stem).resolve()
    with _writing(folder):
        folder.parent.mkdir(exist_ok=True)
        for attempt in count(2):
            with suppress(FileExistsError):
                folder.mkdir()
                break
            folder = folder.with_name(f"{stem}-{attempt}")
    return folder


@contextmanager
def results_folder(
    out: str | Path | None, name: str, overwrite: bool, inputs: Sequence[Path] = ()
) -> Iterator[Path]:
    """A folder to write to. If the work fails before its summary, all is as it was before."""
    folder = new_folder(name) if out is None else Path(out).expanduser().resolve()
    existed = out is not None and folder.exists()
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    taken = [entry for entry in _OURS if (folder / entry).exists()]
    if taken and not _holds_our_results(folder):
        raise InputError(f"{folder} has a {taken[0]} that is not ours. Choose another --out.")
    if taken and not overwrite:
        raise InputError(
            f"{folder} holds results already. Choose another --out, or add --overwrite."
        )
    for path in inputs:
        if any(path.resolve().is_relative_to(folder / entry) for entry in taken):
            raise InputError(f"{path} would be overwritten. Choose another --out.")
    aside = folder / _SET_ASIDE
    with _writing(folder):
        _remove(aside)
        aside.mkdir()
        for entry in taken:
            (folder / entry).rename(aside / entry)
    try:
        yield folder
    finally:
        if not (folder / SUMMARY).exists():
            for entry in _OURS:
                _remove(folder / entry)
            for entry in taken:
                (aside / entry).rename(folder / entry)
        _remove(aside)
        if not existed and not any(folder.iterdir()):
            folder.rmdir()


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
    scratch = folder / f"{SUMMARY}.part"
    try:
        scratch.write_text(as_json(result) + "\n", encoding="utf-8")
        scratch.replace(folder / SUMMARY)
    finally:
        scratch.unlink(missing_ok=True)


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


def _holds_our_results(folder: Path) -> bool:
    with suppress(InputError):
        return bool(read_summary(folder))
    return False


def _remove(path: Path) -> None:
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
