from contextlib import suppress
from functools import cache

import libsumo
import pytest
import traci

from cosim.roads import build, tag
from sumo_rhc.scenario.sumo_tools import program


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    return cache(lambda name: build(name, tmp_path_factory.mktemp(name)))


@pytest.fixture
def configure(network, tmp_path):
    """Writes a .sumocfg with steps of 0.1 s."""

    def write(road, routes, additional=""):
        (tmp_path / "cars.xml").write_text(tag("routes", routes))
        (tmp_path / "more.xml").write_text(tag("additional", additional))
        options = {
            "net-file": network(road),
            "route-files": "cars.xml",
            "additional-files": "more.xml",
            "step-length": 0.1,
            "no-step-log": True,
            "no-warnings": True,
        }
        config = tmp_path / "road.sumocfg"
        config.write_text(
            tag("configuration", "".join(tag(k, value=v) for k, v in options.items()))
        )
        return config

    return write


@pytest.fixture
def start(configure):
    """Starts SUMO afresh, and returns its arguments. With a `label`, it runs behind a socket."""
    labels = set()

    def start_sumo(road, routes, *options, additional="", label=None):
        arguments = ["-c", str(configure(road, routes, additional)), *options]
        if label:
            labels.add(label)
            traci.start([program("sumo"), *arguments], label=label)
        else:
            libsumo.close()
            libsumo.start(["sumo", *arguments])
        return arguments

    yield start_sumo
    libsumo.close()
    for label in labels:
        with suppress(traci.TraCIException):  # the test has closed it
            traci.switch(label)
            traci.close()
