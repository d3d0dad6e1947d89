import json

import pytest

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.outcome import RunOutcome
from sumo_rhc.experiments.study.store import HEADER, Store


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("mine.txt", "", "holds files but no study"),
        ("study.json", {"kind": "my own", "format_version": 1}, "holds files but no study"),
        ("study.json", HEADER | {"format_version": 2}, "format_version 2"),
    ],
)
def test_a_folder_with_other_files_is_left_alone(tmp_path, name, content, message):
    (tmp_path / name).write_text(json.dumps(content))
    with pytest.raises(InputError, match=message), Store.open(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_two_studies_cannot_share_a_folder(tmp_path):
    with Store.open(tmp_path), pytest.raises(InputError, match="Another"), Store.open(tmp_path):
        pass


def test_a_run_takes_the_place_of_its_earlier_attempt(tmp_path):
    for status in ("failed", "complete"):
        with Store.open(tmp_path) as store:
            RunOutcome(status).save(store.scratch / "a")
            store.add("a", store.scratch / "a")
        assert RunOutcome.load(tmp_path / "runs" / "a").status == status
        assert not store.scratch.exists()


@pytest.mark.parametrize(("listed", "seeds"), [({}, (5, 6, 7)), ({"seed_values": [5, 9]}, (5, 9))])
def test_stored_seeds_were_consecutive_unless_they_are_listed(tmp_path, listed, seeds):
    with Store.open(tmp_path) as store:
        assert store.seeds() == ()
        store.write_index(HEADER | {"study": {"first_seed": 5, "seeds": 3} | listed})
        assert store.seeds() == seeds


def test_earlier_results_are_never_overwritten_and_only_our_pictures_go(tmp_path):
    with Store.open(tmp_path) as store:
        (tmp_path / "figures").mkdir()
        for name in ("runs.csv", "report.html", "figures/study-a.png", "figures/mine.png"):
            (tmp_path / name).touch()
        store.keep_results()
        store.drop_report()
        store.keep_results()
    first, second = ({p.name for p in (tmp_path / "earlier" / n).iterdir()} for n in "12")
    assert (first - second, second) == ({"report.html", "study-a.png"}, {"study.json", "runs.csv"})
    assert (tmp_path / "figures" / "mine.png").exists()
