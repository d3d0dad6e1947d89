"""A quicker start for the simulations of tests that are not about how one starts.

Most of a short run goes to imports, so these runs are forked from a process that has made them.
The simulation is the product's own, in a fresh process. Commands, studies and tests with an
environment of their own use the product's launcher.
"""

import multiprocessing
import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType

import pytest

from sumo_rhc.processes import Process
from sumo_rhc.scenario.sumo_tools import environment

_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(
    ["libsumo", "numba", "sympy", "sumo_rhc.cosim.sumo.worker", "sumo_rhc.cosim.recording"]
)
import_module("libsumo")  # which sets variables of its own
_USUAL = environment()


def launch(module, variables, log, grace):
    changed = [name for name, _ in variables.items() ^ _USUAL.items() if "TEST" not in name]
    return (Process if changed else _Forked)(module, variables, log, grace)


class _Forked:
    def __init__(self, module, variables, log, grace):
        self._start, self._grace = (module, variables, log.name), grace

    def call(self, *arguments, meanwhile):
        self._child = _SERVER.Process(target=_serve, args=(*self._start, arguments))
        with pytest.MonkeyPatch.context() as patch:  # or the child would run a test's script again
            patch.setitem(sys.modules, "__main__", ModuleType("__main__"))
            self._child.start()
        while self._child.join(0.25) or self.exit_status is None:
            meanwhile()
        return self.exit_status == 0

    @property
    def exit_status(self):
        return self._child.exitcode

    def close(self, patiently):
        self._child.terminate()
        self._child.join(self._grace if patiently else 0)
        with suppress(ProcessLookupError):
            os.killpg(self._child.pid, 9)


def _serve(module, variables, log, arguments):
    os.setsid()
    os.environ.update(variables)
    with open(log, "wb") as file:  # noqa: PTH123
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    import_module(module).main(*arguments)
