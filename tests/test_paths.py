import pytest

from sumo_rhc.paths import with_new_paths

MOVES = {"/a/run": "/b", "/a/run/net.xml": "/a/run/old.xml", "/a/law+.py": r"C:\1\law.py"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("/a/run", "/b"),
        ("/a/run/sumo/out.xml", "/b/sumo/out.xml"),
        ("/a/run/net.xml", "/a/run/old.xml"),
        ("/a/law+.py:helly", r"C:\1\law.py:helly"),
    ],
)
def test_a_path_moves_once_and_with_the_nearest_that_holds_it(old, new):
    data = {"paths": [old, 1.5, None], "groups": ({"law": old},)}
    assert with_new_paths(data, MOVES) == {"paths": [new, 1.5, None], "groups": [{"law": new}]}


@pytest.mark.parametrize("text", ["/a/run 2/net.xml", "/a/runs", "/c/a/run", "See /a/run", ""])
def test_a_text_that_only_resembles_a_moved_path_stays(text):
    assert with_new_paths(text, MOVES) == with_new_paths(text, {}, in_sentences=True) == text


def test_a_message_has_each_of_its_paths_moved():
    message = with_new_paths("'/a/run/net.xml' is not in /a/run.", MOVES, in_sentences=True)
    assert message == "'/a/run/old.xml' is not in /b."
