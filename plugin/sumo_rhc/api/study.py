"""`sumo_rhc.study`: what a share of equipped cars does to a road."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sumo_rhc.api.interruption import Interrupted
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.running import Execution, Progress, run_study
from sumo_rhc.experiments.study.store import Store
from sumo_rhc.paths import user_path


def study(
    scenario: str | Path,
    *,
    controllers: Sequence[str] | None = None,
    penetrations: Sequence[float | str] | None = None,
    seeds: int | None = None,
    vary: Mapping[str, Sequence[float | str]] | None = None,
    settings: Mapping[str, object] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    keep_runs: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run every controller at every penetration rate with the same seeds, and compare them.

    The same call again resumes. Bad input raises `InputError`. A run that fails is recorded and
    the rest go on, so check the result's `status`.

    Args:
        scenario: A bundled name, a .sumocfg, or a TOML file, whose [study] table gives the
            defaults of the next four arguments.
        controllers: Built-in names, `file.py:name` or `module:name`.
        penetrations: Shares of equipped cars. 0 is the baseline.
        seeds: How many, counted from `simulation.seed` or else from 1.
        vary: Values for other settings, such as `{"controller.td": [1.0, 1.5]}`.
        settings: Settings for every run, such as `{"simulation.end": 600}`.
        out: The study's folder; by default `runs/study-<scenario>`.
        jobs: Runs at a time on this machine; by default one a core.
        scheduler: The address of a Dask scheduler, to run there instead.
        keep_runs: Keep each run's trajectories and SUMO's outputs.
        progress: Called with the runs that have ended and the runs in all.
    """
    execution = Execution(jobs, scheduler, keep_runs)
    design = {
        "controllers": controllers,
        "penetrations": penetrations,
        "seeds": seeds,
        "vary": vary,
    }
    plan = plan_study(scenario, design, settings or {})
    folder = Path("runs", f"study-{Path(scenario).stem}") if out is None else Path(out)
    with Store.open(user_path(folder).resolve()) as store:
        result = run_study(plan, store, execution, progress)
        if result.status == "interrupted":
            raise Interrupted(result, "The same call resumes.")
        if plan.settings.output.report and result.estimates:
            from sumo_rhc.report.study_page import write_study_report  # matplotlib loads slowly

            write_study_report(result)
    return result
