"""Tables to standard output; progress and warnings to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from json import dumps
from pathlib import Path

from sumo_rhc.report.common.tables import Summary, Table

_LOG_EVERY = 10.0  # s between progress lines where there is no terminal
_LOG_WIDTH = 110  # characters


def conclude(
    result: object, summary: Summary, json: bool, folder: str | Path | None, *files: str
) -> None:
    """The end of every command. `files` are lines that name further files in its `folder`."""
    from sumo_rhc.experiments.folder import REPORT, as_json

    if json:
        print(dumps(result, indent=2) if isinstance(result, dict) else as_json(result))
    else:
        _show(summary.parts)
    if folder and not json:
        report = Path(folder, REPORT)
        print(*files, f"Report: {report}" if report.exists() else f"Results: {folder}", sep="\n")
    warn(summary.notes)


def _show(parts: Iterable[Table | str]) -> None:
    """Print tables and paragraphs. Nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Column
    from rich.table import Table as RichTable

    width = None if sys.stdout.isatty() else _LOG_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    for part in filter(None, parts):
        if isinstance(part, str):
            console.print(part, end="\n\n")
            continue
        if not part.rows:
            continue
        header = part.header or [""] * len(part.rows[0])
        columns = (
            Column(name, justify="right" if part.is_numeric(index) else "left", overflow="fold")
            for index, name in enumerate(header)
        )
        table = RichTable(
            *columns,
            box=box.SIMPLE_HEAD,
            show_header=bool(part.header),
            show_edge=False,
            collapse_padding=True,
        )
        for row in part.rows:
            table.add_row(*row)
        console.print(part.title, style="bold")
        console.print(table)
        console.print(f"\n{part.note}\n" if part.note else "")


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"Note: {message}", file=sys.stderr)


@contextmanager
def progress(unit: str) -> Iterator[Callable[[float, float | None], None]]:
    """A function to call with the work done and the work in all, counted in `unit`."""
    terminal, start = sys.stderr.isatty(), time.monotonic()
    shown_at, first = start, None

    def report(done: float, total: float | None) -> None:
        nonlocal shown_at, first
        now = time.monotonic()
        first = first or (now, done)  # what was done before does not tell the pace
        if not terminal and now - shown_at < _LOG_EVERY:
            return
        line, shown_at = f"{done:,.0f}{f' of {total:,.0f}' if total else ''} {unit}", now
        if total and done > first[1]:
            minutes, seconds = divmod(
                round((total - done) * (now - first[0]) / (done - first[1])), 60
            )
            line += f" ({done / total:.0%}), about {minutes}:{seconds:02} min left"
        print(f"\r{line:<70}" if terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    try:
        with redirect_stdout(sys.stderr):  # a law may print
            yield report
    finally:
        if terminal:
            print(f"\r{'':<70}\r", end="", file=sys.stderr, flush=True)
