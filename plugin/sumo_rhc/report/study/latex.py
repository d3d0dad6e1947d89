"""The methods and the main table as LaTeX, for a paper."""

import re
from textwrap import wrap

from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.store import MAIN_TABLE, METHODS
from sumo_rhc.report.common.tables import Table
from sumo_rhc.report.study.methods import methods
from sumo_rhc.report.study.tables import results_table

_SPELLED = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after a row's end, they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "±": r"$\pm$",
    "–": r"\textendash{}",
}
# pdfLaTeX sets these without a package, and stops at most other characters.
_SETTABLE = re.compile("[ -~°²³µÀ-ÏÑ-Ýß-ïñ-ýÿĀ-ăĆ-ďĒ-ėĚ-ģĨ-ĭİıĹ-ľŁ-ňŌ-ťŨ-űŴ-ž]")
_HEADING_WIDTH = 12  # characters


def write_latex(study: StudyResult) -> None:
    table = as_latex(results_table(study, rows=None))
    (study.folder / METHODS).write_text(escaped(methods(study)) + "\n", encoding="utf-8")
    (study.folder / MAIN_TABLE).write_text(table, encoding="utf-8")


def escaped(text: str) -> str:
    """Any text, to be printed as it reads. A character beyond pdfLaTeX is given by its number."""
    signs = (
        _SPELLED.get(sign) or (sign if _SETTABLE.match(sign) else f"{{[}}U+{ord(sign):04X}{{]}}")
        for sign in " ".join(text.split())
    )
    return re.sub("-(?=-)", "-{}", "".join(signs))  # two hyphens would make a dash


def as_latex(table: Table) -> str:
    """A floating table that needs no package."""
    numeric = [table.is_numeric(column) for column in range(len(table.header))]
    header = map(_heading, table.header, numeric)
    rows = (map(_cell, row, numeric) for row in table.rows)
    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{escaped(table.note)}}}",
        rf"\begin{{tabular}}{{{''.join('r' if each else 'l' for each in numeric)}}}",
        r"\hline",
        " & ".join(header) + r" \\",
        r"\hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _heading(text: str, numeric: bool) -> str:
    lines = r"\\".join(map(escaped, wrap(text, _HEADING_WIDTH)))
    return rf"\shortstack[{'r' if numeric else 'l'}]{{{lines}}}"


def _cell(text: str, numeric: bool) -> str:
    return re.sub(r"^-(?=\d)", "$-$", escaped(text)) if numeric else escaped(text)
