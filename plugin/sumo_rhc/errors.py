"""The two ways a command can go wrong. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or law cannot be used as given (exit status 2)."""


class SimulationError(RuntimeError):
    """The input was accepted but the work could not be finished (exit status 1)."""


def cannot_write(error: OSError) -> str:
    cause = error.strerror or error
    return f"Cannot write the results: {cause}. Free some space, or choose another --out."


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: its likely spelling, or the choices."""
    choices = sorted(known)
    if close := get_close_matches(word.lower(), choices, n=1, cutoff=0.75):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
