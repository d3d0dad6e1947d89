import shutil

import pytest

from sumo_rhc.errors import SimulationError
from sumo_rhc.experiments import versions
from sumo_rhc.experiments.study.parcel import Parcel
from sumo_rhc.experiments.study.plan import plan_study
from sumo_rhc.experiments.study.sources import Sources


def test_a_parcel_needs_none_of_the_original_files(own_study, tmp_path_factory, monkeypatch):
    home, root = own_study.parent, tmp_path_factory.mktemp("far away")
    (home / "extra.add.xml").write_text('<additional><include href="road/more.xml"/></additional>')
    (home / "road" / "more.xml").write_text("<additional/>")
    monkeypatch.chdir(home)
    options = {"simulation.sumo_options": "-a extra.add.xml --time-to-teleport 77"}
    job = plan_study(own_study, {}, options).jobs[-1]
    parcel = Parcel.pack(job.settings, job.setup.sources)
    monkeypatch.chdir(root)
    shutil.rmtree(home)

    arrived = Sources.of(parcel.unpack(job.settings, root))
    assert all(path.is_relative_to(root) for path in arrived.files)
    assert sorted(path.name for path in arrived.files) == [
        *("demand.rou.xml", "extra.add.xml", "gains.py", "law.py", "more.xml"),
        *("net.net.xml", "road.sumocfg"),
    ]
    assert [arrived.options.seconds(name) for name in ("end", "time-to-teleport")] == [60, 77]


def test_a_machine_with_other_versions_refuses_a_parcel(shared_study, tmp_path, monkeypatch):
    job = plan_study(shared_study, {}, {}).jobs[0]
    parcel = Parcel.pack(job.settings, job.setup.sources)
    monkeypatch.setattr(versions, "version", lambda _: "99")
    with pytest.raises(SimulationError, match=r"another version of sumo-rhc \(99\)"):
        parcel.unpack(job.settings, tmp_path)
