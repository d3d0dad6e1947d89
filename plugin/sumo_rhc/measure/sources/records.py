"""Any supported file as one lazy table with the same column names, in SI units."""

import zlib
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

import polars as pl

from sumo_rhc import xmlfiles
from sumo_rhc.errors import InputError
from sumo_rhc.measure.sources.columns import UNITS, si_factor
from sumo_rhc.measure.sources.numbers import NumberReader
from sumo_rhc.measure.sources.text import chosen_columns, encoding_of, text_batches

_REQUIRED = ("time", "position", "speed")
_OPTIONAL = ("vehicle", "lane", "x", "y")
_OF_OUR_RUNS = ("equipped", "overridden", "mode")
_FCD_ATTRIBUTES = {
    "position": "pos",
    "speed": "speed",
    "vehicle": "id",
    "lane": "lane",
    "x": "x",
    "y": "y",
}
_BATCH_ROWS = 50_000


def kind_of(path: Path) -> str:
    """Parquet, XML or text, told by content."""
    if not path.is_file():
        raise InputError(f"{path} does not exist or is not a file. Check the path.")
    try:
        with xmlfiles.open_maybe_gzipped(path) as file:
            start = file.read(1024)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot read {path}: {error}. Check that the file is whole.") from None
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet or a zip archive. Save the table as CSV.")
    if start.startswith(b"PAR1"):
        return "Parquet"
    return "XML" if start.decode(encoding_of(start), "ignore").lstrip().startswith("<") else "text"


def scan_records(path: Path, units: Mapping[str, str], scratch: Path) -> pl.LazyFrame:
    """The rows that have a time, a position and a speed. Text is parsed once, into `scratch`."""
    kind = kind_of(path)
    if kind == "Parquet":
        records = _parquet(path, units)
    else:
        if kind == "XML" and units:
            raise InputError(f"{path} is SUMO's output, which is in SI units. Leave out --units.")
        batches = _fcd(path) if kind == "XML" else text_batches(path, _REQUIRED, _OPTIONAL, units)
        files = []
        for number, batch in enumerate(batches):
            files.append(scratch / f"{number}.parquet")
            batch.drop("line").write_parquet(files[-1], compression="lz4")
        if not files:
            raise _no_rows(path)
        records = pl.scan_parquet(files, glob=False)
    records = records.filter(pl.col(name).is_finite() for name in _REQUIRED)
    if records.head(1).collect().is_empty():
        raise _no_rows(path)
    return records


def _no_rows(path: Path) -> InputError:
    return InputError(f"{path} has no row with a time, a position and a speed. Check the file.")


def _parquet(path: Path, units: Mapping[str, str]) -> pl.LazyFrame:
    table = pl.scan_parquet(path, glob=False)
    schema = table.collect_schema()
    columns = chosen_columns(path, schema.names(), _REQUIRED + _OPTIONAL)
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise InputError(f"{path} has no column called {' or '.join(missing)}. Add it.")
    values = {}
    for name, column in columns.items():
        value = pl.nth(column.index)
        if name not in UNITS:
            values[name] = value.cast(pl.String)
        elif schema[column.heading].is_numeric():
            values[name] = value.cast(pl.Float64) * si_factor(path, name, column, units)
        else:
            raise InputError(f"{path}: the column '{column.heading}' must hold numbers.")
    return table.select(*(name for name in _OF_OUR_RUNS if name in schema), **values)


def _fcd(path: Path) -> Iterator[pl.DataFrame]:
    if (root := xmlfiles.root_tag(path)) != "fcd-export":
        raise InputError(f"{path} holds <{root}>, not trajectories. Give SUMO's --fcd-output.")
    rows = (
        (vehicle.sourceline, step.get("time"), *map(vehicle.get, _FCD_ATTRIBUTES.values()))
        for vehicle in xmlfiles.elements(path, "vehicle")
        if (step := vehicle.getparent()) is not None
    )
    schema = {"line": pl.Int64} | dict.fromkeys(("time", *_FCD_ATTRIBUTES), pl.String)
    numbers = NumberReader(path)
    while chunk := list(islice(rows, _BATCH_ROWS)):
        batch = pl.DataFrame(chunk, schema=schema, orient="row")
        yield numbers.read(batch, [name for name in schema if name in UNITS])
