"""From a controller's name to its law."""

import hashlib
import importlib
import sys
from difflib import get_close_matches
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType

from sumo_rhc.control.laws.paper import BUILT_IN
from sumo_rhc.control.state import Law
from sumo_rhc.errors import InputError, describe_failure, suggestion
from sumo_rhc.paths import user_path

_SUMOS_OWN = ("sumo-acc", "sumo-cacc", "gaps-only")  # no laws, but choices all the same
_PREFIX = "sumo_rhc_law_"  # of the module that a law file becomes
_NEVER_FORGOTTEN = sys.stdlib_module_names | {"__main__", "numpy", "sumo_rhc"}


def law_file(name: str) -> Path | None:
    """The file in `file.py:name`; None for any other kind of name."""
    source = name.rpartition(":")[0]
    return user_path(source) if source.lower().endswith(".py") else None


def is_built_in(law: Law) -> bool:
    """Whether it is one of ours, also after its way to another process."""
    module = getattr(getattr(law, "func", law), "__module__", None)
    return module in [f"sumo_rhc.control.laws.{name}" for name in ("paper", "baselines", "optimal")]


def callable_name(law: Law) -> str:
    """A callable's name in the settings: in brackets, so that it never stands for another law."""
    built_in = (name for name, known in BUILT_IN.items() if known is law)
    return next(built_in, f"<{getattr(law, '__name__', type(law).__name__)}>")


def find_law(name: str) -> Law:
    """The law called `name`: built in, `file.py:name` or `module:name`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if name.startswith("<"):
        raise InputError(
            f"The controller {name} was a Python callable, which a file cannot hold. Pass it to "
            "sumo_rhc.run again, or add --controller file.py:function."
        )
    source, _, attribute = name.rpartition(":")
    if not source:
        choices = [*BUILT_IN, *_SUMOS_OWN]
        near = "".join(
            f"Did you mean '{each}'? " for each in get_close_matches(name.lower(), choices, 1, 0.75)
        )
        raise InputError(
            f"Unknown controller '{name}'. {near}The choices are {', '.join(choices)}. "
            "For a law of your own, write file.py:function."
        )
    path = law_file(name)
    if path and not path.is_file():
        raise InputError(f"The law file {path} does not exist. Check the path in '{name}'.")
    try:
        module = _execute(path) if path else importlib.import_module(source)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        remedy = "Check that Python can import it."
        if Path(f"{source}.py").is_file():
            remedy = f"For the file, write {source}.py:{attribute}."
        raise InputError(f"Cannot load {source}: {describe_failure(error)}. {remedy}") from error
    law: Law | None = getattr(module, attribute, None)
    if not callable(law):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(
            f"{source} has no function '{attribute}'. {suggestion(attribute, functions)}"
        )
    return law


def _execute(path: Path) -> ModuleType:
    """Run a law file as a module, leaving no bytecode beside the user's files."""
    path = path.resolve()
    module = ModuleType(_PREFIX + hashlib.sha256(bytes(path)).hexdigest()[:12])
    module.__file__ = str(path)
    namesakes = _forget_modules_named_in(path.parent)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.insert(0, str(path.parent))  # it may import the files beside it
    writing, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = writing
        sys.path.remove(str(path.parent))
        # Forgotten, they are pickled by value, and the next load sees any change to them.
        sys.modules.pop(module.__name__, None)
        _forget_modules_named_in(path.parent)
        sys.modules.update(namesakes)
    return module


def _forget_modules_named_in(folder: Path) -> dict[str, ModuleType]:
    """Take out the imported modules that Python would use in place of the files in `folder`."""

    def is_there(name: str) -> bool:
        spec = PathFinder.find_spec(name, [str(folder)])
        # A folder without __init__.py gives way to a real package of its name.
        return bool(spec and (spec.origin or not getattr(sys.modules.get(name), "__file__", None)))

    tops = {name: name.partition(".")[0] for name in list(sys.modules)}
    there = set(filter(is_there, set(tops.values()) - _NEVER_FORGOTTEN))
    return {name: sys.modules.pop(name) for name, top in tops.items() if top in there}
