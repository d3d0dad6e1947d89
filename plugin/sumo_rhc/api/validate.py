"""`validate`."""

from collections.abc import Callable
from pathlib import Path

from sumo_rhc.experiments.folder import results_folder, save_summary
from sumo_rhc.experiments.validation.running import Validation, run_validation
from sumo_rhc.report.validation_page import write_validation_report


def validate(
    *,
    quick: bool = False,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Callable[[float, float], None] | None = None,
) -> Validation:
    """Check the laws against the paper, and waves in SUMO against their predictions.

    `progress` is called with the number of runs done and in all.
    """
    with results_folder(out, "validation", overwrite) as folder:
        result = run_validation(folder, quick, progress)
        save_summary(result, folder)
        write_validation_report(result)
    return result
