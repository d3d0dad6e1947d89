"""What Ctrl-C becomes in a run or a study."""

from pathlib import Path
from typing import Generic, Protocol, TypeVar


class _Stored(Protocol):
    @property
    def folder(self) -> str | Path: ...


_Result = TypeVar("_Result", bound=_Stored)


class Interrupted(KeyboardInterrupt, Generic[_Result]):
    """Ctrl-C, once the results so far are stored. It still ends a script that makes many runs."""

    def __init__(self, result: _Result, remedy: str = "") -> None:
        super().__init__(f"The results so far are in {result.folder}. {remedy}".strip())
        self.result = result
