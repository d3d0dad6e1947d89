"""The two ways a command can go wrong. Each message names the cause and the remedy."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """A file, setting or law cannot be used as given (exit status 2).

    Examples:
        >>> try:
        ...     sumo_rhc.run("ring", settings={"ring.vehicle": 5})
        ... except sumo_rhc.InputError as error:
        ...     print(error)
        Unknown key 'ring.vehicle'. Did you mean 'ring.vehicles'?
    """


class SimulationError(RuntimeError):
    """The input was accepted but the work could not be finished (exit status 1).

    A run that fails on the way returns its results so far. To stop on that too, raise it yourself.

    Examples:
        >>> result = sumo_rhc.run("ring", end=1)
        >>> if result.status != "complete":
        ...     raise sumo_rhc.SimulationError(result.reason)
    """


def cannot_write(error: OSError) -> str:
    cause = error.strerror or error
    return f"Cannot write the results: {cause}. Free some space, or choose another --out."


def describe_failure(error: BaseException) -> str:
    """An exception in a user's code on one line, with the place where it arose."""
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(".")
    own = str(Path(__file__).parent)
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith((own, "<")) and "importlib" not in frame.filename:
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: its likely spelling, or the choices."""
    choices = sorted(known)
    if close := get_close_matches(word.lower(), choices, n=1, cutoff=0.75):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
