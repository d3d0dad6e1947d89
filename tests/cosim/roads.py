"""Tiny roads for real SUMO, and the means to put cars on them and watch."""

from collections.abc import Callable
from pathlib import Path

import libsumo
import numpy as np

from sumo_rhc.scenario.sumo_tools import run_tool

LAWS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided")
MODELS = ("Krauss", "IDM", "EIDM", "W99", "Wiedemann", "ACC")
UPDATES = ("--step-method.ballistic=false", "--step-method.ballistic=true")
V0 = 120 / 3.6  # m/s

# Nodes are "id x y [type]". Edges are "id from to lanes speed [priority]".
_ROADS = {
    "straight": ("0 0 0, 1 1000 0, 2 9000 0", "a 0 1 1 40, b 1 2 1 40"),
    "two-lanes": ("0 0 0, 1 1000 0, 2 2000 0", "a 0 1 2 40, b 1 2 2 40"),
    "signal": ("0 0 0, 1 1000 0 traffic_light, 2 2000 0", "a 0 1 1 40, b 1 2 1 40"),
    "village": ("0 0 0, 1 1000 0, 2 1200 0, 3 2000 0", "a 0 1 1 40, b 1 2 1 8.33, c 2 3 1 40"),
    "crossroads": (
        "0 0 0, 1 500 0, 2 1000 0, n 500 300, s 500 -300",
        "a 0 1 1 20 1, b 1 2 1 20 1, in n 1 1 14 2, out 1 s 1 14 2",
    ),
    "zipper": (
        "0 0 0, r 0 -100, 1 400 0 zipper, 2 800 0",
        "a 0 1 1 14, side r 1 1 14, b 1 2 1 14",
    ),
    "lane-drop": ("0 0 0, 1 1000 0, 2 1500 0", "a 0 1 2 33, b 1 2 1 33"),
    "zipping-lanes": ("0 0 0, 1 300 0 zipper, 2 400 0", "a 0 1 2 20, b 1 2 1 20"),
    "on-ramp": (
        "0 0 0, r 300 -40, 1 600 0, 2 900 0, 3 1300 0",
        "a 0 1 2 33.33 2, ramp r 1 1 22.22 1, merge 1 2 3 33.33 2, b 2 3 2 33.33 2",
    ),
    "exit": (
        "0 0 0, 1 1000 0, 2 1300 0, x 1300 -60",
        "a 0 1 3 33.33 2, b 1 2 3 33.33 2, off 1 x 1 22.22 1",
    ),
    "ring": ("0 0 0, 1 150 0, 2 75 130", "a 0 1 1 40, b 1 2 1 40, c 2 0 1 40"),
    "two-way": ("0 0 0, 1 1500 0", "a 0 1 1 25, -a 1 0 1 25"),
    "zebra": ("0 0 0, 1 500 0, 2 1000 0", "a 0 1 1 14, b 1 2 1 14, -a 1 0 1 14, -b 2 1 1 14"),
}
_CONNECTIONS = {
    "on-ramp": "".join(
        f'<connection from="merge" to="b" fromLane="{lane + 1}" toLane="{lane}"/>'
        for lane in (0, 1)
    ),
    "zebra": '<crossing node="1" edges="b -b" priority="true"/>',
}
_OPTIONS = {
    "ring": ["--no-internal-links"],
    "two-way": ["--opposites.guess"],
    "zebra": ["--sidewalks.guess.max-speed=15"],
}


def build(name: str, folder: Path) -> Path:
    def xml(tag: str, keys: str, rows: str) -> str:
        def element(row: str) -> str:
            pairs = zip(keys.split(), row.split(), strict=False)
            return f"<{tag} " + " ".join(f'{key}="{value}"' for key, value in pairs) + "/>"

        return f"<{tag}s>{''.join(map(element, rows.split(',')))}</{tag}s>"

    nodes, edges = _ROADS[name]
    (folder / "n.xml").write_text(xml("node", "id x y type", nodes))
    (folder / "e.xml").write_text(xml("edge", "id from to numLanes speed priority", edges))
    (folder / "c.xml").write_text(f"<connections>{_CONNECTIONS.get(name, '')}</connections>")
    options = ["-n=n.xml", "-e=e.xml", "-x=c.xml", "-o=net.xml", "--no-turnarounds", "-X=never"]
    walks = ["--sidewalks.guess"] * (name == "zebra")
    run_tool("netconvert", [*options, *walks, *_OPTIONS.get(name, ())], folder, name)
    return folder / "net.xml"


def tag(name: str, inside: str = "", **attributes: object) -> str:
    listed = " ".join(f'{key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name} {listed}>{inside}</{name}>"


def kind(name: str = "car", model: str = "Krauss", **attributes: object) -> str:
    """A vehicle type with nothing random about it, unless `attributes` say so."""
    calm = {"sigma": 0, "speedFactor": 1, "speedDev": 0}
    return tag("vType", id=name, carFollowModel=model, **calm | attributes)


def car(
    name: str, position: float, speed: float, route: str = "a b", inside: str = "", **attributes
) -> str:
    """A vehicle that starts exactly so, at time 0."""
    start = {"type": "car", "depart": 0, "departPos": position, "departSpeed": speed}
    inside = tag("route", edges=route) + inside
    return tag("vehicle", inside, id=name, insertionChecks="none", **start | attributes)


def flow(name: str, per_hour: float, end: float, route: str = "a b", **attributes: object) -> str:
    start = {"type": "car", "departSpeed": "avg", "departLane": "best", "begin": 0, "end": end}
    inside = tag("route", edges=route)
    return tag("flow", inside, id=name, vehsPerHour=per_hour, **start | attributes)


def watch(seconds: float, read: Callable[[], object] = tuple, sumo=libsumo) -> list:
    """What `read` gives after each step."""
    seen = []
    for _ in range(round(seconds / sumo.simulation.getDeltaT())):
        sumo.simulationStep()
        seen.append(read())
    return seen


def motion(seconds: float, name: str = "ego") -> np.ndarray:
    """Rows of distance driven, speed and acceleration."""
    getters = libsumo.vehicle.getDistance, libsumo.vehicle.getSpeed, libsumo.vehicle.getAcceleration
    return np.array(watch(seconds, lambda: [get(name) for get in getters])).T


def everyone(sumo=libsumo) -> dict[str, tuple[str, float, float]]:
    """Each vehicle's lane, position and speed."""
    getters = sumo.vehicle.getLaneID, sumo.vehicle.getLanePosition, sumo.vehicle.getSpeed
    return {name: tuple(get(name) for get in getters) for name in sumo.vehicle.getIDList()}


def gap(behind: str = "ego", ahead: str = "lead") -> float:
    """Bumper to bumper on a road along x, from coordinates and not from SUMO's leader query."""
    vehicle = libsumo.vehicle
    return vehicle.getPosition(ahead)[0] - vehicle.getLength(ahead) - vehicle.getPosition(behind)[0]


def hold(name: str, speed: float) -> None:
    """Make a vehicle drive at `speed`, whatever happens."""
    libsumo.vehicle.setSpeedMode(name, 0)
    libsumo.vehicle.setSpeed(name, speed)
