"""A study from its plan to its tables."""

import json
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from sumo_rhc.errors import InputError, SimulationError
from sumo_rhc.experiments.folder import CONFIG, SUMMARY, read_summary
from sumo_rhc.experiments.study.cautions import cautions
from sumo_rhc.experiments.study.cluster import run_on_cluster
from sumo_rhc.experiments.study.local import available_cores, run_locally
from sumo_rhc.experiments.study.outcome import Outcome, StudyRun
from sumo_rhc.experiments.study.parcel import Parcel
from sumo_rhc.experiments.study.plan import Job, Plan
from sumo_rhc.experiments.study.process import Task
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.statistics import estimate
from sumo_rhc.experiments.study.store import Store
from sumo_rhc.experiments.study.tables import write_runs, write_summary
from sumo_rhc.scenario import bundled
from sumo_rhc.scenario.settings_file import save_settings

MAX_JOBS = 256

Progress = Callable[[int, int], None]  # runs that have ended, and runs in all


@dataclass(frozen=True)
class Execution:
    """Where the runs are done and what is kept of them. None of it changes a figure."""

    jobs: int | None = None  # none: one a core
    scheduler: str | None = None
    keep_runs: bool = False  # with trajectories and SUMO's outputs

    def __post_init__(self) -> None:
        if self.jobs is None:
            return
        if self.scheduler is not None:
            raise InputError(
                "--jobs has no effect with --scheduler, whose workers decide. Remove it."
            )
        if not (isinstance(self.jobs, int) and 1 <= self.jobs <= MAX_JOBS):
            raise InputError(
                f"--jobs is {self.jobs!r}. Choose a whole number from 1 to {MAX_JOBS}."
            )


def run_study(
    plan: Plan, store: Store, execution: Execution, progress: Progress | None = None
) -> StudyResult:
    """Do the runs that the store lacks, and write the tables. Ctrl-C keeps what has finished."""
    jobs = plan.jobs
    stored = {job.name: store.outcome(job.name) for job in jobs}
    outcomes = {
        name: outcome
        for name, outcome in stored.items()
        if outcome.complete and (outcome.whole or not execution.keep_runs)
    }
    reused = len(outcomes)
    if missing := [job for job in jobs if job.name not in outcomes]:
        report = progress or (lambda *_: None)
        try:
            report(reused, len(jobs))
            with closing(_perform(missing, plan, store, execution)) as ended:
                for name in ended:
                    outcomes[name] = store.outcome(name)
                    report(len(outcomes), len(jobs))
        except KeyboardInterrupt:
            pass  # the runs that are left stay pending
        except OSError as error:
            raise SimulationError(
                f"Cannot go on with the study in {store.folder}: {error}. Finished runs are kept; "
                "remove the cause and give the same command again."
            ) from None

    runs = tuple(
        StudyRun(job.case, job.seed, job.name, outcomes.get(job.name, Outcome())) for job in jobs
    )
    estimates = estimate(runs)
    result = StudyResult(store.folder, plan, runs, estimates, cautions(runs, estimates), reused)
    varied = list(plan.design.vary)
    store.drop_report()
    write_runs(store.folder / "runs.csv", runs, varied)
    write_summary(store.folder / "summary.csv", estimates, varied)
    store.write_index(result.summary())
    if all(run.outcome.bad_input for run in runs):
        raise InputError(runs[0].outcome.reason)
    return result


def _perform(
    jobs: Sequence[Job], plan: Plan, store: Store, how: Execution
) -> Generator[str, None, None]:
    """Yields each run's name once it is in the store."""
    # A folder of its own, since the last runs of a killed study may still be closing their files.
    scratch = Path(mkdtemp(dir=store.scratch)).absolute()
    tasks = [
        Task(
            name=job.name,
            settings=job.settings,
            keep_field=job.seed == plan.seeds[0],
            keep_whole=how.keep_runs,
        )
        # Seed by seed, so that an interrupted study has whole pairs.
        for job in sorted(jobs, key=lambda job: job.seed)
    ]
    if how.scheduler is None:
        ended = run_locally(tasks, scratch, how.jobs or available_cores())
    else:
        ended = run_on_cluster(tasks, _parcels(jobs), scratch, how.scheduler)
    by_name = {job.name: job for job in jobs}
    with closing(ended):
        for name in ended:
            job, folder = by_name[name], scratch / name
            if job.setup.sources.changed:
                Outcome("failed", "An input file changed while the study ran.").save(folder)
            _correct_paths(job, folder, store.run_folder(name))
            store.add(name, folder)
            yield name


def _correct_paths(job: Job, folder: Path, target: Path) -> None:
    """A run names the places where its worker did it, which will be gone."""
    save_settings(job.settings, folder / CONFIG)
    if not (folder / SUMMARY).exists():
        return
    summary = read_summary(folder)
    network = Path(summary["network"])
    if network.is_relative_to(summary["folder"]):
        network = target / network.relative_to(summary["folder"])
    elif job.settings.scenario not in bundled.NAMES:
        network = job.setup.sources.options.files("net-file")[0].resolve()
    summary |= {"folder": str(target), "network": str(network)}
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _parcels(jobs: Sequence[Job]) -> dict[str, Parcel]:
    """By run. Runs that read the same files share one parcel."""
    setups = {id(job.setup.sources): job.setup for job in jobs}
    packed = {key: Parcel.pack(setup.settings, setup.sources) for key, setup in setups.items()}
    return {job.name: packed[id(job.setup.sources)] for job in jobs}
