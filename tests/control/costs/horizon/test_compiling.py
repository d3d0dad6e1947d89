"""The cache on disk, tried with a function that compiles in no time."""

import pytest

from sumo_rhc.control.costs.horizon import compiling


@pytest.fixture
def triple(tmp_path, monkeypatch):
    monkeypatch.setenv("SUMO_RHC_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiling, "_folder", compiling._folder.__wrapped__)
    return lambda: compiling._compiled("def f(x): return 3 * x", "f", "f8(f8)", "a trifle")(5)


def test_code_is_compiled_once_and_anew_if_its_files_are_damaged(triple, tmp_path, capsys):
    assert (triple(), triple()) == (15, 15)
    assert capsys.readouterr().err.count("Compiling a trifle") == 1
    for pattern in ("*.nbi", "*.py"):
        [file] = (tmp_path / "cache").rglob(pattern)
        file.write_text("damaged")
        assert triple() == 15
    assert file.read_text() == "def f(x): return 3 * x"


def test_a_cache_that_cannot_be_written_is_named_and_done_without(triple, tmp_path, capsys):
    (tmp_path / "cache").write_text("not a folder")
    assert compiling._folder().is_dir()
    assert "Set SUMO_RHC_CACHE" in capsys.readouterr().err
