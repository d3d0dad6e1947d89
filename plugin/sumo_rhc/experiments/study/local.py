"""Runs on this machine's cores."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from queue import SimpleQueue
from threading import Lock

from sumo_rhc.experiments.study.process import Task, WorkerProcess


def available_cores() -> int:
    """Those that this process may use, which a batch system may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(tasks: Sequence[Task], scratch: Path, jobs: int) -> Generator[str, None, None]:
    """Do each task in `scratch / name`, and yield its name when it ends."""
    count = min(jobs, len(tasks))
    workers = [WorkerProcess() for _ in range(count)]
    idle: SimpleQueue[int] = SimpleQueue()
    for slot in range(count):
        idle.put(slot)
    replacing, closing = Lock(), False

    def perform(task: Task) -> str:
        slot = idle.get()
        try:
            with replacing:
                if not closing and not workers[slot].alive:
                    workers[slot].close()
                    workers[slot] = WorkerProcess()
            workers[slot].perform(task, scratch / task.name)
        finally:
            idle.put(slot)
        return task.name

    with ThreadPoolExecutor(count) as threads:
        try:
            for future in as_completed([threads.submit(perform, task) for task in tasks]):
                yield future.result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            with replacing:
                closing = True
            for worker in workers:
                worker.close()
