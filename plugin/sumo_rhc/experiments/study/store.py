"""A study's folder. A run appears in it whole or not at all, whenever the study is killed."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import FIGURES, REPORT
from sumo_rhc.experiments.study.outcome import Outcome
from sumo_rhc.experiments.study.result import FORMAT_VERSION, HEADER

PICTURES = "study-"  # how the names of the report's files under figures/ begin
_INDEX = "study.json"
_LOCK = ".lock"
_SCRATCH = ".running"


@dataclass(frozen=True)
class Store:
    folder: Path

    @classmethod
    @contextmanager
    def open(cls, folder: Path) -> Iterator["Store"]:
        """A new or empty folder, or one that holds a study, for this process alone."""
        store = cls(folder)
        try:
            is_new = store._is_new()
            folder.mkdir(parents=True, exist_ok=True)
            lock = FileLock(folder / _LOCK).acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"Another study is running in {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot use {folder}: {error.strerror}. Choose another --out."
            ) from None
        with lock:
            store.scratch.mkdir(exist_ok=True)
            if is_new:
                store.write_index(HEADER)
            (folder / "runs").mkdir(exist_ok=True)
            try:
                yield store
            finally:
                shutil.rmtree(store.scratch, ignore_errors=True)

    @property
    def scratch(self) -> Path:
        """For runs in progress."""
        return self.folder / _SCRATCH

    def run_folder(self, name: str) -> Path:
        return self.folder / "runs" / name

    def add(self, name: str, finished: Path) -> None:
        """Move a run in from the scratch folder, in place of an earlier attempt."""
        if (target := self.run_folder(name)).exists():
            target.rename(finished.with_name(f"{finished.name}.earlier"))
        finished.rename(target)

    def outcome(self, name: str) -> Outcome:
        return Outcome.load(self.run_folder(name))

    def drop_report(self) -> None:
        """A report must not outlive the tables that it shows."""
        (self.folder / REPORT).unlink(missing_ok=True)
        for picture in (self.folder / FIGURES).glob(f"{PICTURES}*"):
            picture.unlink()

    def write_index(self, content: Mapping[str, object]) -> None:
        partial = self.scratch / _INDEX
        partial.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
        partial.replace(self.folder / _INDEX)

    def _is_new(self) -> bool:
        """Refuses a folder with anything but a study that this release can read."""
        entries = self.folder.iterdir() if self.folder.exists() else ()
        if all(entry.name in (_LOCK, _SCRATCH) for entry in entries):
            return True
        try:
            index = json.loads((self.folder / _INDEX).read_bytes())
        except (FileNotFoundError, ValueError):
            index = None
        if not isinstance(index, dict) or index.get("kind") != HEADER["kind"]:
            raise InputError(f"{self.folder} holds files but no study. Choose another --out.")
        if (found := index.get("format_version")) != FORMAT_VERSION:
            raise InputError(
                f"{self.folder / _INDEX} has format_version {found!r}, but this release reads "
                f"{FORMAT_VERSION}. Upgrade sumo-rhc, or choose another --out."
            )
        return False
