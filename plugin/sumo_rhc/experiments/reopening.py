"""From a stored summary back to the result that it was made of."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import SUMMARY, read_summary
from sumo_rhc.experiments.probe.result import Probe
from sumo_rhc.measure.waves.congestion import Stretch
from sumo_rhc.measure.waves.open_road import Spreading
from sumo_rhc.measure.waves.platoons import Amplification

Result = TypeVar("Result")

# The results name these without importing them.
_NAMED = {each.__name__: each for each in (Probe, Spreading, Amplification, Stretch)}


def reopened(kind: type[Result], folder: Path) -> Result:
    """A field that an earlier release did not store has its default."""
    summary = read_summary(folder)
    try:
        result: Result = _built(kind, _moved(summary, Path(summary.get("folder", folder)), folder))
    except (AttributeError, TypeError, ValueError, RecursionError):
        raise InputError(f"{folder / SUMMARY} is damaged. Repeat the work that wrote it.") from None
    return result


def _moved(value: Any, old: Path, new: Path) -> Any:
    """With the paths inside the folder as it lies now."""
    if isinstance(value, dict):
        return {key: _moved(entry, old, new) for key, entry in value.items()}
    if isinstance(value, list):
        return [_moved(entry, old, new) for entry in value]
    if isinstance(value, str) and value.startswith(str(old)) and Path(value).is_relative_to(old):
        return str(new / Path(value).relative_to(old))
    return value


def _built(kind: Any, value: Any) -> Any:
    """Pydantic would refuse a summary in which a number that was not finite stands as null."""
    if not isinstance(value, dict | list):
        return value
    origin, parts = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return _built(next(each for each in parts if is_dataclass(each) or get_origin(each)), value)
    if isinstance(value, list):
        kinds = parts if origin is tuple and ... not in parts else parts[:1] * len(value)
        entries = [_built(*pair) for pair in zip(kinds, value, strict=True)]
        return entries if origin is list else tuple(entries)
    if origin in (dict, Mapping):
        return {key: _built(parts[1], entry) for key, entry in value.items()}
    hints = get_type_hints(kind, localns=_NAMED)
    stored = (each.name for each in fields(kind) if each.init and each.name in value)
    return kind(**{name: _built(hints[name], value[name]) for name in stored})
