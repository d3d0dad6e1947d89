"""The launcher, on a small module of the test's own."""

import os
from contextlib import closing

import psutil
import pytest

from experiments.study.folders import has_ended
from sumo_rhc.processes import Process


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a process whose calls are lines of code."""
    (tmp_path / "obedient.py").write_text("import os, subprocess, time\ndef main(code): exec(code)")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)

    def start(grace=0.0):
        with (tmp_path / "log").open("wb") as log:
            return closing(Process("obedient", os.environ | {"WORD": "done"}, log, grace))

    return start


def test_it_has_our_modules_and_folder_and_what_it_prints_is_no_answer(start, tmp_path):
    with start() as process:
        assert process.call("print(os.environ['WORD'], flush=True)", meanwhile=bool)
        assert process.call("time.sleep(0.05); open('made', 'w').close()", meanwhile=bool)
        assert (tmp_path / "made").exists()
    assert (tmp_path / "log").read_text() == "done\n"


def test_a_call_that_cannot_be_read_says_why(start, tmp_path):
    class Unreadable:
        def __reduce__(self):
            return int, ("no number",)

    with start() as process:
        assert not process.call(Unreadable(), meanwhile=bool)
    assert "'no number'" in (tmp_path / "log").read_text()


@pytest.mark.parametrize(
    ("code", "status"), [("1 / 0", 1), ("time.sleep(600) if not os.fork() else os._exit(3)", 3)]
)
def test_a_crash_is_noticed_even_if_a_child_lives_on(start, code, status):
    with start() as process:
        assert not process.call(code, meanwhile=bool)
        assert process.exit_status == status


def test_a_call_that_never_returns_ends_after_the_grace_with_all_that_it_started(start, tmp_path):
    def interrupt():
        if (tmp_path / "log").read_text().endswith("\n"):
            raise KeyboardInterrupt

    code = "print(subprocess.Popen(['sleep', '600']).pid, flush=True); time.sleep(600)"
    with start(grace=0.05) as process:
        with pytest.raises(KeyboardInterrupt):
            process.call(code, meanwhile=interrupt)
        child = psutil.Process(int((tmp_path / "log").read_text()))
        process.close(patiently=True)
        assert process.exit_status and has_ended(child)
