"""Compile the solver once and each cost once, and keep the machine code on disk."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from filelock import FileLock
from numba import types
from numba.core import event
from numba.misc.appdirs import user_cache_dir

from sumo_rhc.control.costs.horizon import ilqr, layout
from sumo_rhc.control.state import Array
from sumo_rhc.paths import user_path

_COST = types.void(types.float64[:, ::1], types.float64[::1], types.float64[:, ::1])
_SOLVER = types.void(
    types.FunctionType(_COST), types.float64[:, ::1], types.float64[:, :], types.float64[::1]
)


@cache
def solver_for(source: str) -> Callable[[Array, Array, Array], None]:
    """`ilqr.solve` for the cost that `source` defines."""
    with FileLock(_folder() / "lock"):  # the runs of a study start together; one of them compiles
        return partial(_solver(), _compiled(source, "cost", _COST, "the cost, once for each"))


@cache
def _solver() -> Any:
    # Numba would not notice a change to the layout, which lies in another file.
    source = Path(ilqr.__file__).read_text("utf-8") + f"# {_digest(layout.__file__)}\n"
    return _compiled(source, "solve", _SOLVER, "the horizon's solver, once: up to 30 s")


def _compiled(source: str, function: str, signature: Any, what: str) -> Any:
    """Numba caches only what has a file. Its name holds a digest, so nothing goes stale."""
    digest = hashlib.sha256(source.encode()).hexdigest()[:20]
    path = _folder() / f"{function}_{digest}.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        path.write_bytes(source.encode())
    module = ModuleType(f"sumo_rhc_{path.stem}")
    sys.modules[module.__name__] = module  # cached code looks its module up
    exec(compile(source, path, "exec"), vars(module))
    build = partial(numba.njit(signature, cache=True, **ilqr.OPTIONS), getattr(module, function))
    with _announcing(f"Compiling {what}. Later runs read it from {_folder()}."):
        try:
            return build()
        except Exception:  # perhaps the cache is damaged, as after a full disk
            for file in _folder().rglob(f"{path.stem}*.nb?"):
                file.unlink()
            return build()


def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@contextmanager
def _announcing(message: str) -> Iterator[None]:
    """Print `message` if Numba starts to compile, which it does not when its cache serves."""
    unsaid = [message]

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if unsaid:
                print(unsaid.pop(), file=sys.stderr, flush=True)

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@cache
def _folder() -> Path:
    """The user's cache; where that cannot be written, a folder for this process alone."""
    folder = user_path(os.environ.get("SUMO_RHC_CACHE") or user_cache_dir("sumo-rhc", False))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return folder.resolve()
    print(f"Cannot write to {folder}, so each run compiles. Set SUMO_RHC_CACHE.", file=sys.stderr)
    temporary = Path(tempfile.mkdtemp(prefix="sumo-rhc-"))
    atexit.register(shutil.rmtree, temporary, ignore_errors=True)
    return temporary
