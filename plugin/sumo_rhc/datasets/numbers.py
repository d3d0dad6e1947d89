"""Numbers as people write them. What could be read in two ways is refused."""

from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import polars as pl

from sumo_rhc.errors import InputError

_MISSING = ["", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "-", "--", "?", "missing"]
_MISSING += ["err", "error", "#value!", "#div/0!"]


def _grouped(mark: str) -> str:
    return rf"^[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+"


class NumberReader:
    """Reads the numeric columns of one file, batch by batch. The file has one decimal mark."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._decimal: str | None = None

    def read(self, batch: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
        """The batch, which has a `line` column, with these text columns as numbers or null."""
        if not names:
            return batch
        plain = batch.select(pl.col(names).cast(pl.Float64, strict=False).fill_nan(None))
        nulls = batch.select(names).null_count()
        if self._decimal != "," and plain.null_count().equals(nulls):
            self._find_decimal_mark(batch, names)
            numbers = plain.get_columns()
        else:
            batch = batch.with_columns(_tidy(name) for name in names)
            self._find_decimal_mark(batch, names)
            numbers = [self._column(batch, name) for name in names]
        for column in numbers:
            if (huge := column.abs() > 1e15).any():
                refuse(self._path, batch, column.name, huge, "is out of range. Correct it")
        return batch.with_columns(numbers)

    def _find_decimal_mark(self, batch: pl.DataFrame, names: Sequence[str]) -> None:
        """From any number in which the last mark cannot separate thousands."""
        if self._decimal:
            return
        cells = pl.concat([batch[name] for name in names])
        for mark in ",.":
            decimal = cells.str.contains(rf"^[^:]*[{mark}]\d+([eE][-+]?\d+)?$")
            if (decimal & ~cells.str.contains(_grouped(mark) + "$")).any():
                self._decimal = mark
                return

    def _column(self, batch: pl.DataFrame, name: str) -> pl.Series:
        text = batch[name]
        decimal, thousands = (",", ".") if self._decimal == "," else (".", ",")
        grouped = text.str.contains(_grouped(thousands) + rf"([{decimal}]\d*)?$")
        if self._decimal is None and grouped.any():
            problem = (
                "could have a decimal comma or a thousands separator. Write it without a comma"
            )
            refuse(self._path, batch, name, grouped, problem)
        cell = pl.col(name)
        number = (
            pl.when(grouped)
            .then(cell.str.replace_all(thousands, "", literal=True))
            .when(~cell.str.contains(thousands, literal=True))
            .then(cell)
            .str.replace(",", ".", literal=True)
            .cast(pl.Float64, strict=False)
        )
        values = batch.select(number.alias(name)).to_series()
        if (unread := values.is_null() & text.is_not_null()).any():
            problem = (
                f"is not a number like the others, whose decimal mark is '{decimal}'. Correct it"
            )
            refuse(self._path, batch, name, unread, problem)
        return values


def refuse(path: Path, batch: pl.DataFrame, name: str, rows: pl.Series, problem: str) -> NoReturn:
    line, value = batch.filter(rows).select("line", name).row(0)
    raise InputError(f"{path}, line {line}: the {name} '{value:.40}' {problem}.")


def _tidy(name: str) -> pl.Expr:
    text = pl.col(name).str.strip_chars().str.replace("−", "-", literal=True)
    text = text.str.replace_all(r"(\d)[\s'’](\d{3})\b", "${1}${2}")
    text = text.str.replace_all(r"(\d)[\s'’](\d{3})\b", "${1}${2}")  # the groups in between
    return null_if_missing(text).alias(name)


def null_if_missing(text: pl.Expr) -> pl.Expr:
    return pl.when(~text.str.to_lowercase().is_in(_MISSING)).then(text)
