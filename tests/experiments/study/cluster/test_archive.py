import shutil

import pytest

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.cluster.archive import InputArchive
from sumo_rhc.experiments.study.inputs import Inputs
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.paths import with_new_paths


def test_an_archive_needs_none_of_the_original_files(own_study, tmp_path_factory, monkeypatch):
    home, root = own_study.parent, tmp_path_factory.mktemp("far away")
    (home / "extra.add.xml").write_text('<additional><include href="road/more.xml"/></additional>')
    (home / "road" / "more.xml").write_text("<additional/>")
    monkeypatch.chdir(home)
    options = {"simulation.sumo_options": "-a extra.add.xml --time-to-teleport 77"}
    job = plan_study(own_study, {}, options).jobs[-1]
    archive = InputArchive.pack(job.settings, job.setup.inputs)
    monkeypatch.chdir(root)
    shutil.rmtree(home)

    arrived = Inputs.of(archive.unpack(job.settings, root))
    assert all(path.is_relative_to(root) for path in arrived.files)
    named = with_new_paths(list(map(str, arrived.files)), archive.originals_below(root))
    assert sorted(named) == sorted(map(str, job.setup.inputs.files))
    assert len(named) == 14
    assert [arrived.options.seconds(name) for name in ("end", "time-to-teleport")] == [60, 77]
    assert arrived.others == tuple(next(root.rglob(name)) for name in ("gains.py", "law.py"))


def test_a_bundled_road_stays_bundled_and_keeps_the_users_outputs(tmp_path):
    options = {"simulation.sumo_options": "--fcd-output cars.xml --time-to-teleport 77"}
    job = plan_study("onramp", {"penetrations": [0]}, options).jobs[0]
    arrived = InputArchive.pack(job.settings, job.setup.inputs).unpack(job.settings, tmp_path)
    assert arrived.scenario == "onramp"
    assert set(arrived.simulation.sumo_options) == {
        "--fcd-output=cars.xml",
        "--time-to-teleport=77",
    }


def test_inputs_of_more_than_a_gigabyte_are_refused(own_study):
    job = plan_study(own_study, {}, {}).jobs[-1]
    with (own_study.parent / "demand.rou.xml").open("ab") as file:
        file.truncate(2**30)  # a hole, which takes no space
    with pytest.raises(InputError, match=r"take 1\.0 GB, over the limit"):
        InputArchive.pack(job.settings, job.setup.inputs)
