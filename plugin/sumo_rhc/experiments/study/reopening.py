"""A stored study's findings, from its folder alone."""

import csv
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.demand import Pairing
from sumo_rhc.experiments.study.design import Case, Design
from sumo_rhc.experiments.study.notes import correlated_seeds
from sumo_rhc.experiments.study.outcome import COLUMNS, StudyRun
from sumo_rhc.experiments.study.plan import Plan
from sumo_rhc.experiments.study.record import Record, settings_that_ran
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.seeds import DEFAULT_STREAMS
from sumo_rhc.experiments.study.statistics import estimate
from sumo_rhc.experiments.study.store import Store
from sumo_rhc.experiments.study.tables import RUNS_TABLE, read_rows
from sumo_rhc.scenario.settings.migration import migrated
from sumo_rhc.scenario.settings_file import flatten, validated


def reopen(folder: Path) -> StudyResult:
    """Changes nothing in the folder, and needs neither the scenario nor the laws."""
    store = Store(folder)
    index = store.read_index()
    if "study" not in index:
        raise InputError(f"The study in {folder} has no tables yet. Give its command again.")
    try:
        return _findings(store, index)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise InputError(
            f"The study.json or the {RUNS_TABLE} in {folder} is missing or was changed "
            f"({error!r:.100}). The study's command writes both anew from the stored runs."
        ) from None


def _findings(store: Store, index: Mapping[str, Any]) -> StudyResult:
    design = Design.model_validate({k: v for k, v in index["study"].items() if k != "first_seed"})
    given = {key: value for key, value in flatten(index["settings"]).items() if value is not None}
    if index["settings"].get("probe") is not None:  # though every choice may be the pilot's
        given["probe"] = {}
    plan = Plan(validated(migrated(given), {}), design, store.seeds(), {})
    runs = tuple(_run(row, design, store) for row in read_rows(store.folder / RUNS_TABLE))
    if len(runs) != index["runs"]["total"]:
        raise ValueError(f"{len(runs)} rows for {index['runs']['total']} runs")
    warnings = tuple(index["warnings"])
    if "record" in index:
        record = Record(index["versions"], **index["record"])
    else:  # stored before there were records
        record = Record(index["versions"], *settings_that_ran(runs, store))
        warnings += tuple(correlated_seeds(plan.seeds, DEFAULT_STREAMS))
    reused = index["runs"]["reused"]
    return StudyResult(store.folder, plan, runs, estimate(runs), warnings, reused, record)


def _run(row: Mapping[str, str], design: Design, store: Store) -> StudyRun:
    """The table has the last word, as people share it without the runs' folders."""
    varied = tuple(
        (key, {str(value): value for value in values}[row[key]])
        for key, values in design.vary.items()
        if row[key] or "" in values
    )
    case = Case(row["controller"], float(row["penetration"]), varied)
    outcome = replace(
        store.outcome(row["run"]),
        status=row["status"],  # type: ignore[arg-type]
        figures={column: json.loads(row[column]) for column in COLUMNS if row.get(column)},
        reason=row["reason"] or None,
        bottleneck=row["bottleneck"] or None,
        verdict=row.get("verdict") or None,
    )
    pairing = Pairing.load(store.run_folder(row["run"])) if row.get("unpaired") else None
    return StudyRun(
        case if case.penetration else case.baseline, int(row["seed"]), row["run"], outcome, pairing
    )
