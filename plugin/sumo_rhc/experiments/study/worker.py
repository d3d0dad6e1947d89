"""The far side of `WorkerProcess`: reads tasks from standard input and answers with a line each."""

import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

from sumo_rhc.control.loading import describe_failure
from sumo_rhc.errors import InputError, SimulationError
from sumo_rhc.experiments.folder import FIELD, SUMO, TRAJECTORIES, remove
from sumo_rhc.experiments.results import RunResult
from sumo_rhc.experiments.run import run_scenario
from sumo_rhc.experiments.study.outcome import COLUMNS, Outcome, split_column
from sumo_rhc.experiments.study.process import Task


def main() -> None:
    answers = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a law may print
    tasks: SimpleQueue[tuple[Task, Path]] = SimpleQueue()
    Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        task, folder = tasks.get()
        _perform(task, folder).save(folder)
        os.write(answers, b"\n")


def _listen(tasks: SimpleQueue[tuple[Task, Path]]) -> None:
    """Standard input closes when the study ends, however it ends. So does the simulation's."""
    try:
        with suppress(EOFError), os.fdopen(sys.stdin.fileno(), "rb") as source:
            while True:
                tasks.put(pickle.load(source))
    finally:
        os._exit(0)


def _perform(task: Task, folder: Path) -> Outcome:
    try:
        folder.mkdir()
        result = run_scenario(task.settings, folder)
    except (InputError, SimulationError) as error:
        reason = str(error).replace(str(folder.resolve()), f"runs/{task.name}")
        outcome = Outcome("failed", reason, bad_input=isinstance(error, InputError))
    except Exception as error:
        outcome = Outcome("failed", describe_failure(error))
    else:
        outcome = _outcome(result, task.keep_whole)
    if not task.keep_whole:
        remove(folder / TRAJECTORIES)
        if not task.keep_field:
            remove(folder / FIELD)
        if outcome.complete:  # SUMO's log may explain a failure
            remove(folder / SUMO)
    return outcome


def _outcome(result: RunResult, whole: bool) -> Outcome:
    if result.status != "complete":
        return Outcome("failed", result.reason)
    traffic, safety, wave = result.traffic, result.safety, result.waves.measured
    others = {
        "wave_speed": wave.phase_velocity,
        "wave_amplitude": wave.amplitude,
        "wave_growth_rate": wave.growth_rate,
        "teleports": safety.teleports,
        "achieved_share": result.vehicles.achieved_share,
        "cooperating_share": safety.cooperating_share,
        "override_share": safety.override_share,
        "handover_share": safety.handover_share,
        "off_share": safety.off_share,
    }
    groups = {
        "all": vars(traffic) | others,
        "equipped": vars(traffic.equipped),
        "unequipped": vars(traffic.unequipped),
    }
    figures = {}
    for column in COLUMNS:
        group, figure = split_column(column)
        if (value := groups[group][figure]) is not None:
            figures[column] = value
    return Outcome("complete", None, figures, traffic.bottleneck, result.notes, whole)


if __name__ == "__main__":
    main()
