import pytest

from sumo_rhc.cli.main import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process: the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # leave pytest's handlers alone

    def call(line, *more_words):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more_words)])
        return stop.value.code, *capsys.readouterr()

    return call
