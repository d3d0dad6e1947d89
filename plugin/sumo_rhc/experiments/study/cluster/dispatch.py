"""Hand runs to the workers that can serve, one for each thread, and replace those that are lost."""

import asyncio
import logging
import pickle
import time
import warnings
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sumo_rhc.errors import InputError, SimulationError, describe_failure
from sumo_rhc.experiments.folder import remove
from sumo_rhc.experiments.study.cluster import remote
from sumo_rhc.experiments.study.cluster.inspection import Inspector, connect
from sumo_rhc.experiments.study.outcome import Outcome
from sumo_rhc.experiments.study.parcel import Parcel
from sumo_rhc.experiments.study.plan import Task
from sumo_rhc.experiments.study.sources import Needs

_POLL = 0.1  # s
_ATTEMPTS = 3  # for a run that fails, or whose worker is lost
_PATIENCE = 120.0  # s, for a lost worker to come back when only unfit ones are left
_log = logging.getLogger("sumo_rhc")


def run_on_cluster(
    tasks: Sequence[Task],
    parcels: Mapping[str, Parcel],
    needs: Needs,
    scratch: Path,
    address: str,
    notes: list[str],
) -> Generator[str, None, None]:
    """Do each task with its parcel, put its files in `scratch / name`, and yield the name.

    `notes` gains a sentence for each worker that is left out or lost.
    """
    with connect(address) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        crew = _Crew(client, Inspector(client, needs), notes)
        waiting = deque(_Run(task, parcels[task.name]) for task in tasks)
        running: list[_Run] = []
        try:
            while waiting or running:
                crew.muster()
                for run in list(running):
                    if outcome := _collect(run, crew, scratch / run.task.name):
                        running.remove(run)
                        if crew.is_settled(run, outcome):
                            yield run.task.name
                        else:
                            remove(scratch / run.task.name)
                            waiting.appendleft(run)
                while waiting and crew.start(waiting[0], running):
                    running.append(waiting.popleft())
                time.sleep(_POLL)
        except _SchedulerLost:
            raise SimulationError(
                f"The Dask scheduler at '{address}' was lost or cancelled the runs. "
                "The same command resumes the study."
            ) from None


class _SchedulerLost(Exception):
    pass


@dataclass(eq=False)
class _Run:
    task: Task
    parcel: Parcel
    tried: list[str] = field(default_factory=list)  # the workers, the present one last
    failures: dict[str, str] = field(default_factory=dict)  # the reasons, by worker
    future: Any = None


class _Crew:
    """The scheduler's workers, which may come and go at any time."""

    def __init__(self, client: Any, inspector: Inspector, notes: list[str]) -> None:
        self._client, self._inspector, self._notes = client, inspector, notes
        self.threads: dict[str, int] = {}  # of each worker that can serve
        self._faults: dict[str, str | None] = {}
        self._parcels: dict[tuple[str, int], Any] = {}  # each is sent to a worker once
        self._last_served: float | None = None
        self._call: Any = None

    def muster(self) -> None:
        """Inspect the workers that have joined, and forget those that have left."""
        try:
            present = self._client.nthreads()
            new = present.keys() - self._faults.keys()
            found = self._inspector.faults(new) if new else {}
        except Exception as error:
            raise _SchedulerLost from error
        self._faults = {w: f for w, f in (self._faults | found).items() if w in present}
        self._parcels = {key: sent for key, sent in self._parcels.items() if key[0] in present}
        self.threads = {w: present[w] for w, fault in self._faults.items() if fault is None}
        if self.threads:
            self._last_served, self._call = time.monotonic(), None
        else:
            self._wait_or_give_up()
        for worker, fault in found.items():
            if fault:
                self._leave_out(worker, fault)

    def _wait_or_give_up(self) -> None:
        served = self._last_served
        if self._faults and (served is None or time.monotonic() - served > _PATIENCE):
            faults = "; ".join(f"{worker} ({fault})" for worker, fault in self._faults.items())
            raise (InputError if served is None else SimulationError)(
                f"No worker can serve the study: {faults}. Install the same software everywhere, "
                "and give the same command again."
            )
        if self._call is None:
            _log.warning("Waiting for a worker to join the scheduler.")
            self._call = self._client.submit(bool, pure=False)  # work wakes an adaptive cluster

    def start(self, run: _Run, running: Sequence[_Run]) -> bool:
        """On a worker that has not tried it, if there is one. False if it must wait."""
        free = {w: n for w, n in self.threads.items() if w not in run.tried} or dict(self.threads)
        for worker in (other.tried[-1] for other in running):
            if worker in free:
                free[worker] -= 1
        if not free or free[worker := max(free, key=free.__getitem__)] <= 0:
            return False
        there = {"workers": [worker], "pure": False}
        if (key := (worker, id(run.parcel))) not in self._parcels:
            self._parcels[key] = self._client.submit(bytes, pickle.dumps(run.parcel), **there)
        task = pickle.dumps(run.task)
        run.future = self._client.submit(remote.perform, task, self._parcels[key], **there)
        run.tried.append(worker)
        return True

    def is_settled(self, run: _Run, outcome: Outcome) -> bool:
        """False if another try may help: the fault may lie with the worker, such as a full disk."""
        if outcome.complete:
            for worker, reason in run.failures.items():
                if worker in self.threads:
                    self._leave_out(worker, f"it failed a run that another worker did ({reason})")
            return True
        if (worker := run.tried[-1]) in self.threads:
            run.failures[worker] = (outcome.reason or "").rstrip(".")
        has_tried_all = self.threads and self.threads.keys() <= run.failures.keys()
        return bool(has_tried_all) or len(run.tried) == _ATTEMPTS

    def is_present(self, worker: str) -> bool:
        return worker in self._faults

    def _leave_out(self, worker: str, fault: str) -> None:
        self._faults[worker] = fault
        self.threads.pop(worker, None)
        self.tell(f"The worker {worker} is left out: {fault}.")

    def tell(self, note: str) -> None:
        _log.warning(note)
        self._notes.append(note)


def _collect(run: _Run, crew: _Crew, folder: Path) -> Outcome | None:
    """Put what came of the run in `folder`. None while it goes on."""
    future, worker = run.future, run.tried[-1]
    if future.cancelled():
        raise _SchedulerLost
    if not crew.is_present(worker):
        crew.tell(f"The worker {worker} was lost during the run {run.task.name}.")
        Outcome("failed", f"The run lost its worker, {worker}.").save(folder)
    elif not future.done():
        return None
    elif (error := future.exception()) is not None:
        Outcome("failed", describe_failure(error)).save(folder)
    elif (files := _fetched(future)) is None:
        return None
    else:
        for name, data in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
    future.release()
    return Outcome.load(folder)


def _fetched(future: Any) -> dict[str, bytes] | None:
    """None if the worker has just been lost: `result` would wait for it for ever."""

    async def unless_lost() -> dict[str, bytes] | None:
        fetching = asyncio.ensure_future(future.client.gather(future, asynchronous=True))
        while not (await asyncio.wait([fetching], timeout=_POLL))[0]:
            if not future.done():
                fetching.cancel()
                return None
        return fetching.result()  # type: ignore[no-any-return]

    return future.client.sync(unless_lost)  # type: ignore[no-any-return]
