"""What ran: every setting, seed, version and input of a study."""

from collections import defaultdict
from collections.abc import Mapping

from sumo_rhc.experiments.study.notes import listed
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.report.common.tables import Table


def record_tables(study: StudyResult) -> list[Table]:
    record, design = study.record, study.plan.design
    plan = {
        "controllers": list(dict.fromkeys(c.controller for c in study.cases if c.penetration)),
        "penetration rates": [f"{100 * rate:g}%" for rate in design.penetrations],
        "seeds": study.plan.seeds,
        **design.vary,
    }
    digests = "An input's digest is its SHA-256, as sha256sum prints it."
    tables = [
        _table("Design", plan),
        _table("Settings", record.settings, "In SI units. Those not listed were not set."),
        Table("Settings that differ", ["setting", "value", "cases"], _differing(record.cases)),
        _table("Options in the scenario's .sumocfg", record.sumo_options),
        _table("Versions", record.versions),
        _table("Digests", record.inputs | record.code, digests if record.inputs else ""),
    ]
    return [table for table in tables if table.rows]


def as_text(value: object) -> str:
    """A setting's value, nearly as in a TOML file."""
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {as_text(entry)}" for key, entry in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value)) or "none"
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _table(title: str, values: Mapping[str, object], note: str = "") -> Table:
    return Table(title, [], [[key, as_text(value)] for key, value in values.items()], note)


def _differing(cases: Mapping[str, Mapping[str, object]]) -> list[list[str]]:
    having: dict[tuple[str, str], list[str]] = defaultdict(list)
    for case, settings in cases.items():
        for key, value in settings.items():
            having[key, as_text(value)].append(case)
    return [[*entry, listed(names, "; ")] for entry, names in sorted(having.items())]
