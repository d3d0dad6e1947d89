"""Time commands against each other on a machine whose speed drifts. Linux and macOS.

They take short turns, so that all meet the same machine. Whoever has the turn has every core.
"""

import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from time import perf_counter

import psutil

from sumo_rhc.scenario.sumo_tools import environment


class _Runner:
    def __init__(self, command: list[str], scratch: Path) -> None:
        self._command, self._scratch = command, scratch
        self._process: subprocess.Popen | None = None
        self._paused: list[psutil.Process] = []
        self.seconds = 0.0

    def run_for(self, turn: float) -> bool:
        """Whether it needs another turn."""
        start = perf_counter()
        self._process = self._process or self._start()
        self._tell_all(psutil.Process.resume)
        try:
            assert self._process.wait(turn) == 0, self._command
        except subprocess.TimeoutExpired:
            parent = psutil.Process(self._process.pid)
            self._paused = [parent, *parent.children(recursive=True)]
            self._tell_all(psutil.Process.suspend)
        self.seconds += perf_counter() - start
        return self._process.returncode is None

    def kill(self) -> None:
        self._tell_all(psutil.Process.kill)

    def _start(self) -> subprocess.Popen:
        variables = environment()
        variables.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        folder = mkdtemp(dir=self._scratch)
        return subprocess.Popen(self._command, cwd=folder, env=variables, **quiet)

    def _tell_all(self, action) -> None:
        for process in self._paused:
            with suppress(psutil.NoSuchProcess):
                action(process)


def take_turns(
    commands: Mapping[str, list[str]], turns: Mapping[str, float], scratch: Path
) -> dict[str, float]:
    """Each command's seconds on the clock, run in a new folder under `scratch`.

    `turns` are in seconds. The more nearly they make all end together, the less drift is left.
    """
    runners = {name: _Runner(command, scratch) for name, command in commands.items()}
    running = list(runners)
    try:
        while running:
            running = [name for name in running if runners[name].run_for(turns[name])]
    finally:
        for runner in runners.values():
            runner.kill()
    return {name: runner.seconds for name, runner in runners.items()}
