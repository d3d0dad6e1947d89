"""Paths as people type them and as they read after a move, and the files behind them."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError


def user_path(path: str | Path) -> Path:
    """With `~` expanded. Unlike pathlib, it leaves the name of an unknown user as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def require_file(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file. Check the path.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write, which then takes the place of `path`, so that this is never half written."""
    scratch = path.with_name(f"{path.name}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def with_new_paths(value: Any, moves: Mapping[Any, Any], in_sentences: bool = False) -> Any:
    """A text, or plain data, in which each path of `moves` has given way to its new one.

    A text counts if it is such a path, a path below one, or `file.py:name` of one. With
    `in_sentences`, a path counts wherever it stands.
    """
    new = {str(old): str(path) for old, path in moves.items()}
    any_old = "|".join(map(re.escape, sorted(new, key=len, reverse=True)))
    pattern = re.compile(any_old if in_sentences else rf"\A(?:{any_old})(?=\Z|[/\\]|:[^/\\]+\Z)")

    def rewritten(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: rewritten(entry) for key, entry in value.items()}
        if isinstance(value, list | tuple):
            return [rewritten(entry) for entry in value]
        return pattern.sub(lambda old: new[old[0]], value) if isinstance(value, str) else value

    return rewritten(value) if new else value
