"""What a reader must know before quoting a result."""

from typing import Any, Literal, Self

Kind = Literal[
    "assumption",  # something was chosen for the user, or taken to hold
    "omission",  # part of the input or of the traffic is left out
    "warning",  # the numbers may mislead
    "failure",  # part of the work could not be done
    "finding",  # a result that has no number of its own
]


class Note(str):
    """Its text and then its remedy. It is a string, since scripts and JSON hold notes as such.

    A note that was stored has lost its kind, and reopens as a warning.
    """

    kind: Kind
    text: str
    remedy: str

    def __new__(cls, kind: Kind, text: str, remedy: str = "") -> Self:
        note = super().__new__(cls, f"{text} {remedy}" if remedy else text)
        note.kind, note.text, note.remedy = kind, text, remedy
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str, str]]:
        return type(self), (self.kind, self.text, self.remedy)

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        from pydantic_core.core_schema import no_info_after_validator_function, str_schema

        return no_info_after_validator_function(lambda text: cls("warning", text), str_schema())
