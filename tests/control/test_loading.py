import sys
from types import ModuleType

import pytest

from sumo_rhc import InputError
from sumo_rhc.control.laws.paper import BUILT_IN
from sumo_rhc.control.loading import callable_name, find_law


def write_law(folder, neighbour, gain):
    (folder / neighbour).parent.mkdir(parents=True, exist_ok=True)
    (folder / neighbour).write_text(f"GAIN = {gain}")
    imported = "from tuning import gains" if neighbour == "tuning/gains.py" else "import gains"
    (folder / "law.py").write_text(f"{imported}\ndef f(state): return gains.GAIN")
    return f"{folder / 'law.py'}:f"


@pytest.mark.parametrize("neighbour", ["gains.py", "gains/__init__.py", "tuning/gains.py"])
def test_laws_in_two_folders_each_import_the_file_beside_them(tmp_path, neighbour):
    laws = [find_law(write_law(tmp_path / f"law {gain}", neighbour, gain)) for gain in (1, 2)]
    assert [law(None) for law in laws] == [1, 2]
    assert not list(tmp_path.rglob("__pycache__"))


def test_the_file_beside_a_law_goes_before_a_module_that_is_imported_already(tmp_path, monkeypatch):
    earlier = ModuleType("gains")
    earlier.GAIN = 1
    monkeypatch.setitem(sys.modules, "gains", earlier)
    assert find_law(write_law(tmp_path, "gains.py", 2))(None) == 2
    assert sys.modules["gains"] is earlier


def test_a_folder_named_like_a_library_does_not_hide_it(tmp_path):
    (tmp_path / "pytest").mkdir()
    (tmp_path / "law.py").write_text("import pytest\ndef f(state): return pytest")
    assert find_law(f"{tmp_path / 'law.py'}:f")(None) is pytest


def test_a_callable_is_never_taken_for_the_built_in_law_of_its_name():
    def acc(state):
        return 0.0

    assert find_law(callable_name(BUILT_IN["acc"])) is BUILT_IN["acc"]
    with pytest.raises(InputError, match="was a Python callable"):
        find_law(callable_name(acc))


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("cac", "", "Did you mean 'cacc'"),
        ("mine.py", "", "file.py:function"),
        ("gone.py:f", "", "does not exist"),
        ("mine:f", "", "write mine.py:f"),
        ("mine.py:hely", "def helly(state): ...", "Did you mean 'helly'"),
        ("mine.py:f", "def f(:", "SyntaxError.*line 1"),
        ("mine.py:f", "\n1 / 0", r"ZeroDivisionError.*\(mine.py, line 2\)"),
        ("mine.py:f", "raise SystemExit", "SystemExit"),
    ],
)
def test_a_law_that_cannot_be_loaded_is_explained(tmp_path, monkeypatch, name, source, message):
    (tmp_path / "mine.py").write_text(source)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        find_law(name)
