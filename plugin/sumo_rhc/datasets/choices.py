"""What the user says about a file: its columns, their units, the rows to keep, the direction."""

import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from sumo_rhc.datasets.columns import QUANTITIES, check_units
from sumo_rhc.errors import InputError, suggestion

Where = Mapping[str, object] | Iterable[str] | str
_CONDITION = re.compile(r"\s*(.+?)\s*(<=|>=|!=|==?|<|>)\s*(.*?)\s*", re.DOTALL)
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Condition:
    """One `--where`: a column is among some values, is not, or lies on one side of a number."""

    column: str
    sign: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{','.join(self.values)}"

    def holds(self, cells: pl.Expr) -> pl.Expr:
        """Letter case does not matter, and 2 is 2.0."""
        text = cells.cast(pl.String)
        number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        if self.sign in _COMPARISONS:
            return pl.Expr.fill_null(_COMPARISONS[self.sign](number, float(self.values[0])), False)
        texts = [value.lower() for value in (*self.values, ",".join(self.values))]
        numbers = pl.Series(self.values).cast(pl.Float64, strict=False).drop_nulls()
        among = text.str.to_lowercase().is_in(texts) | number.is_in(numbers.to_list())
        return among.fill_null(False) == (self.sign == "=")


@dataclass(frozen=True)
class Choices:
    columns: Mapping[str, str] = field(default_factory=dict)  # headings by quantity; "": none
    units: Mapping[str, str] = field(default_factory=dict)
    where: Sequence[Condition] = ()
    reverse: bool = False  # traffic drives towards lower positions

    @classmethod
    def of(
        cls,
        columns: Mapping[str, str | int] | None = None,
        units: Mapping[str, str] | None = None,
        where: Where | None = None,
        reverse: bool = False,
    ) -> "Choices":
        """From the arguments of a public function."""
        named = {key.strip().lower(): str(value) for key, value in (columns or {}).items()}
        for quantity in named:
            if quantity not in QUANTITIES:
                raise InputError(
                    f"--columns: '{quantity}' is no quantity. {suggestion(quantity, QUANTITIES)}"
                )
        units = {key.strip().lower(): str(value) for key, value in (units or {}).items()}
        check_units(units)
        return cls(named, units, _conditions(where or ()), reverse)


def _conditions(where: Where) -> list[Condition]:
    if isinstance(where, Mapping):
        where = [
            f"{key}={','.join(map(str, value)) if isinstance(value, list | tuple | set) else value}"
            for key, value in where.items()
        ]
    wanted: dict[str, tuple[str, ...]] = {}  # a column that is named twice may hold either value
    others = []
    for text in [where] if isinstance(where, str) else where:
        if not (match := _CONDITION.fullmatch(text)) or not match[3]:
            raise InputError(f"--where {text}: write COLUMN=VALUE, or compare, as in 'time>60'.")
        column, sign = match[1], match[2]
        values = tuple(value.strip() for value in match[3].split(","))
        if sign in _COMPARISONS and not re.fullmatch(
            r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", match[3]
        ):
            raise InputError(f"--where {text}: {sign} needs a number, in the file's own unit.")
        if sign.startswith("="):
            wanted[column] = wanted.get(column, ()) + values
        else:
            others.append(Condition(column, sign, values))
    return [Condition(column, "=", values) for column, values in wanted.items()] + others
