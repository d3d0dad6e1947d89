"""Paths as people type them."""

import os
from pathlib import Path


def user_path(path: str | Path) -> Path:
    """With `~` expanded. Unlike pathlib, it leaves the name of an unknown user as it is."""
    return Path(os.path.expanduser(path))  # noqa: PTH111
