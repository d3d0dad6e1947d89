"""What a Dask worker does. Arguments come as bytes, which Dask neither opens nor takes for keys."""

import json
import pickle
import tomllib
from contextlib import closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomli_w

from sumo_rhc.experiments.folder import CONFIG
from sumo_rhc.experiments.study.cluster.archive import InputArchive
from sumo_rhc.experiments.study.inputs import Requirements, software
from sumo_rhc.experiments.study.local import Runner
from sumo_rhc.experiments.study.plan import RunRequest
from sumo_rhc.paths import with_new_paths
from sumo_rhc.scenario.files.references import EMISSIONS_VARIABLE
from sumo_rhc.scenario.sumo_tools import run_tool

STARTS = "sumo-rhc-starts"  # the topic under which a worker tells that it has begun a run


def is_installed() -> bool:
    """A machine that can unpickle this function has sumo-rhc."""
    return True


def describe(requirements: bytes) -> dict[str, str]:
    """The software here. Fails if SUMO cannot start."""
    run_tool("sumo", ["--version"], Path(__file__).parent, "to start")
    wanted: Requirements = pickle.loads(requirements)
    return software(wanted) | dask_version()


def dask_version() -> dict[str, str]:
    return {"Dask": version("distributed")}


def key_of(archive: str, worker: str) -> str:
    """Dask's key of that worker's copy."""
    return f"{archive}-{worker}"


def perform(packed: bytes) -> dict[str, bytes]:
    """The files of one run. A new process each time, so that no law of an earlier study lingers."""
    from distributed import get_worker

    worker: Any = get_worker()
    state = worker.state.tasks[worker.get_current_task()]
    worker.log_event(STARTS, (state.key, worker.contact_address))
    request, name = pickle.loads(packed)
    archive: InputArchive = pickle.loads(worker.data[key_of(name, worker.contact_address)])
    with (
        # Dask clears this place up after a worker that was killed.
        TemporaryDirectory(dir=worker.local_directory, ignore_cleanup_errors=True) as scratch,
        closing(Runner(without=[EMISSIONS_VARIABLE])) as runner,
    ):
        root, folder = Path(scratch).resolve() / "inputs", Path(scratch).resolve() / "run"
        settings = archive.unpack(request.settings, root)
        # Dask cannot stop a thread when the study ends.
        runner.perform(
            replace(request, settings=settings), folder, lambda: state.state == "cancelled"
        )
        _name_users_files(folder, request, archive.originals_below(root))
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _name_users_files(folder: Path, request: RunRequest, originals: dict[Path, str]) -> None:
    """In place of the copies, which will be gone."""
    for path in folder.glob("*.json"):
        content = with_new_paths(json.loads(path.read_bytes()), originals, in_sentences=True)
        path.write_text(json.dumps(content, indent=2), encoding="utf-8")
    if (config := folder / CONFIG).exists():
        tables = with_new_paths(tomllib.loads(config.read_text("utf-8")), originals)
        tables["simulation"]["sumo_options"] = request.settings.simulation.sumo_options
        config.write_text(tomli_w.dumps(tables), encoding="utf-8")
