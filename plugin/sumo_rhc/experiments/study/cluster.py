"""Runs on the workers of a Dask scheduler. Inputs travel out, and results come back."""

import warnings
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sumo_rhc.control.loading import describe_failure
from sumo_rhc.errors import InputError, SimulationError
from sumo_rhc.experiments.study.outcome import Outcome
from sumo_rhc.experiments.study.parcel import Parcel
from sumo_rhc.experiments.study.process import Task, WorkerProcess

_CONNECTING = 15.0  # s


def run_on_cluster(
    tasks: Sequence[Task], parcels: Mapping[str, Parcel], scratch: Path, address: str
) -> Generator[str, None, None]:
    """Do each task with its parcel, put its files in `scratch / name`, and yield the name."""
    dask = _distributed()
    try:
        client = dask.Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach the Dask scheduler at '{address}': {str(error).rstrip('.')}. "
            "Check --scheduler, which takes an address such as tcp://host:8786."
        ) from None
    with client, warnings.catch_warnings():
        # Unlike scattered data, the argument of a task outlives the worker that holds it.
        warnings.filterwarnings("ignore", "Sending large graph")
        distinct = {id(parcel): parcel for parcel in parcels.values()}
        sent = {key: client.submit(_Sealed(parcel), pure=False) for key, parcel in distinct.items()}
        luggage = [sent[id(parcels[task.name])] for task in tasks]
        futures = client.map(_perform, [_Sealed(task) for task in tasks], luggage, pure=False)
        names = {future.key: task.name for future, task in zip(futures, tasks, strict=True)}
        for future in dask.as_completed(futures, loop=client.loop):
            if future.cancelled():
                raise SimulationError(
                    f"The Dask scheduler at '{address}' was lost or cancelled the runs. "
                    "The same command resumes the study."
                )
            _receive(future, scratch / names[future.key])
            future.release()  # frees the worker's memory
            yield names[future.key]


class _Sealed:
    """Dask takes dataclasses and containers apart, and mistakes text in them for task names."""

    def __init__(self, content: Any) -> None:
        self._content = content

    def __call__(self) -> Any:
        return self._content


def _perform(sealed: _Sealed, parcel: Parcel) -> dict[str, bytes]:
    """On a Dask worker. A new process each time, so that no law of an earlier study lingers."""
    task: Task = sealed()
    with TemporaryDirectory(prefix="sumo-rhc-") as root, closing(WorkerProcess()) as process:
        settings = parcel.unpack(task.settings, Path(root, "inputs"))
        folder = Path(root, "run")
        process.perform(replace(task, settings=settings), folder)
        files = (path for path in folder.rglob("*") if path.is_file())
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def _receive(future: Any, folder: Path) -> None:
    if (error := future.exception()) is not None:
        reason = str(error) if isinstance(error, SimulationError) else describe_failure(error)
        Outcome("failed", reason).save(folder)
        return
    for name, data in future.result().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Run: pip install distributed") from None
    return distributed
