"""From a stored summary back to its result."""

import math
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.folder import SUMMARY, read_summary
from sumo_rhc.experiments.probe.result import Probe
from sumo_rhc.measure.waves.congestion import Stretch
from sumo_rhc.measure.waves.open_road import Spreading
from sumo_rhc.measure.waves.platoons import Amplification
from sumo_rhc.paths import with_new_paths
from sumo_rhc.results import Result

_Result = TypeVar("_Result", bound=Result)


def reopened(kind: type[_Result], folder: Path) -> _Result:
    """A field that an earlier release did not store has its default."""
    summary = read_summary(folder)
    try:
        summary = with_new_paths(summary, {Path(summary.get("folder", folder)): folder})
        result: _Result = _validated(kind, summary)
    except (LookupError, TypeError, ValueError, RecursionError):
        raise InputError(f"{folder / SUMMARY} is damaged. Repeat the work that wrote it.") from None
    return result


def _validated(kind: type[Result], summary: dict[str, Any]) -> Any:
    model = TypeAdapter(kind)
    # A comparison names these without importing them.
    named = {each.__name__: each for each in (Probe, Spreading, Amplification, Stretch)}
    model.rebuild(_types_namespace=named)
    try:
        return model.validate_python(summary)
    except ValidationError as error:
        for fault in error.errors():  # JSON has null for a number that was not finite
            if fault["type"] == "float_type" and fault["input"] is None:
                *path, key = fault["loc"]
                reduce(getitem, path, summary)[key] = math.nan  # type: ignore[arg-type, index]
    return model.validate_python(summary)
