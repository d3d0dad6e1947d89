"""What a Dask worker does. Arguments come as bytes, which Dask neither opens nor takes for keys."""

import json
import pickle
import tomllib
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from sumo_rhc.experiments.folder import CONFIG
from sumo_rhc.experiments.study.local import Runner
from sumo_rhc.experiments.study.parcel import Parcel
from sumo_rhc.experiments.study.plan import Task
from sumo_rhc.experiments.study.sources import Needs, software
from sumo_rhc.scenario.files.account import EMISSIONS_VARIABLE
from sumo_rhc.scenario.sumo_tools import run_tool


def is_installed() -> bool:
    """A machine that can unpickle this function has sumo-rhc."""
    return True


def describe(needs: bytes) -> dict[str, str]:
    """The software here. Fails if SUMO cannot start."""
    run_tool("sumo", ["--version"], Path(__file__).parent, "to start")
    wanted: Needs = pickle.loads(needs)
    return software(wanted) | dask_version()


def dask_version() -> dict[str, str]:
    return {"Dask": version("distributed")}


def perform(packed_task: bytes, packed_parcel: bytes) -> dict[str, bytes]:
    """The files of one run. A new process each time, so that no law of an earlier study lingers."""
    from distributed import get_worker

    worker = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    task: Task = pickle.loads(packed_task)
    parcel: Parcel = pickle.loads(packed_parcel)
    with (
        # Dask clears this place up after a worker that was killed.
        TemporaryDirectory(dir=worker.local_directory, ignore_cleanup_errors=True) as scratch,
        closing(Runner(without=[EMISSIONS_VARIABLE])) as runner,
    ):
        root, folder = Path(scratch).resolve() / "inputs", Path(scratch).resolve() / "run"
        settings = parcel.unpack(task.settings, root)
        # Dask cannot stop a thread when the study ends.
        runner.perform(replace(task, settings=settings), folder, lambda: state.state == "cancelled")
        _name_users_files(folder, task, parcel, root)
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _name_users_files(folder: Path, task: Task, parcel: Parcel, root: Path) -> None:
    """In place of the copies below `root`, which will be gone."""
    for path in folder.glob("*.json"):
        content = parcel.in_users_terms(json.loads(path.read_bytes()), root)
        path.write_text(json.dumps(content, indent=2), encoding="utf-8")
    if (config := folder / CONFIG).exists():
        tables = parcel.in_users_terms(tomllib.loads(config.read_text("utf-8")), root)
        tables["simulation"]["sumo_options"] = task.settings.simulation.sumo_options
        config.write_text(tomli_w.dumps(tables), encoding="utf-8")
