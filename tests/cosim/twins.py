"""Generated traffic, driven by equipped cars and by their twins in plain SUMO.

A twin is a vehicle type with the system's gaps and set speed. Under a law that copies the type's
own driver, whatever else differs between the two runs is a side effect of how we drive SUMO.
"""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import libsumo
import numpy as np
from lxml import etree

import sumo_rhc
from cosim.roads import tag
from sumo_rhc.control.laws.idm import IdmDriver

# Each road's speed limit in m/s, and its routes with their flows in veh/h.
ROADS = {
    "two-lanes": (40, {"a b": 2000}),
    "lane-drop": (33, {"a b": 1300}),
    "on-ramp": (33, {"a merge b": 2000, "ramp merge b": 400}),
    "exit": (33, {"a b": 2600, "a off": 500}),
    "signal": (40, {"a b": 700}),
    "zipper": (14, {"a b": 600, "side b": 500}),
}
MIX = {"car": 0.5, "other": 0.4, "truck": 0.1}  # only `car` is equipped
SECONDS = 150
LAWS = ("acc", "acc-two-sided", "mpc", "linear-acc", "ploeg-cacc")
_TRIP = ("depart", "departLane", "departSpeed", "arrival", "routeLength", "timeLoss")


@dataclass(frozen=True)
class Traffic:
    road: str
    types: dict[str, dict[str, object]]
    demand: str
    options: tuple[str, ...]
    system: dict[str, float]  # td, s0 and v0

    @property
    def step(self) -> float:
        return float(self.options[0].partition("=")[2])


@dataclass(frozen=True)
class Run:
    trips: dict[str, dict[str, str]]  # by vehicle
    figures: dict[str, float]
    warnings: Counter[str]  # SUMO's, without names and numbers
    rammed: list  # the collisions that an equipped car caused


def draw_type(random: np.random.Generator, model: str, step: float) -> dict[str, object]:
    """Within the ranges of published calibrations, in which emergencyDecel may be below decel."""

    def between(low: float, high: float) -> float:
        return round(random.uniform(low, high), 2)

    values = {"carFollowModel": model, "accel": between(1.0, 2.8), "decel": between(1.5, 5.5)}
    values |= {"emergencyDecel": between(3.5, 9.0), "minGap": between(1.0, 3.5), "sigma": 0}
    values |= {"tau": between(max(0.8, step), 1.8), "length": between(4, 5.5), "speedDev": 0.08}
    if model == "W99":
        values |= {"cc1": between(0.8, 1.6), "cc2": between(4, 10), "cc8": between(2, 3.5)}
    return values | {"stepping": step} if model == "IDM" else values


def draw_traffic(seed: int, models=("IDM", "Krauss", "W99", "EIDM"), flows=None) -> Traffic:
    """With `flows`, SUMO makes each vehicle only in the step in which it departs."""
    random = np.random.default_rng(seed)
    road, step = list(ROADS)[seed % len(ROADS)], random.choice([0.1, 0.2, 0.5, 1.0])
    limit, routes = ROADS[road]
    types = {name: draw_type(random, random.choice(models), step) for name in MIX}
    types["truck"] |= {"vClass": "truck", "length": 14, "maxSpeed": 24, "accel": 1.0}
    options = [f"--step-length={step}", f"--step-method.ballistic={random.random() < 0.5}"]
    if changing := random.integers(3):  # the sublane model, with and without sublanes
        types = {name: values | {"laneChangeModel": "SL2015"} for name, values in types.items()}
        options += ["--lateral-resolution=0.8"] if changing == 2 else []
    system = {"td": random.uniform(max(0.7, 1.2 * step), 2.0), "s0": random.uniform(1.0, 3.0)}
    system["v0"] = random.uniform(0.65, 1.2) * limit
    start = {"departSpeed": random.choice(["max", "desired", "avg"]), "departLane": "best"}
    as_flows = random.random() < 0.5 if flows is None else flows
    demand = []
    for (edges, per_hour), name in ((route, name) for route in routes.items() for name in MIX):
        rate, route = per_hour * MIX[name] / 3600, tag("route", edges=edges)
        common = start | {"type": name, "id": f"{name}{len(demand)}"}
        if as_flows:
            demand.append((0, tag("flow", route, begin=0, probability=rate, **common)))
            continue
        for time in random.uniform(0, SECONDS, random.poisson(rate * SECONDS)).round():
            common["id"] = f"{name}{len(demand)}"
            demand.append((time, tag("vehicle", route, depart=time, **common)))
    rounded = {key: round(value, 2) for key, value in system.items()}
    return Traffic(road, types, "".join(x for _, x in sorted(demand)), tuple(options), rounded)


def own_driver_as_law(traffic: Traffic):
    """For a car with an IDM driver."""
    car = traffic.types["car"]

    def law(state, td=1.0, s0=1.0):
        return IdmDriver(car["accel"], car["decel"], td, s0, state.free_speed)(state)

    return law


def drive(traffic: Traffic, net: Path, folder: Path, controller=None, **settings) -> Run:
    """With no `controller`, plain SUMO drives the twins."""
    types, system = dict(traffic.types), traffic.system
    if controller is None:
        twin = {"tau": system["td"], "minGap": system["s0"], "maxSpeed": system["v0"]}
        types["car"] = types["car"] | twin
    written = "".join(tag("vType", id=name, **values) for name, values in types.items())
    (folder / "r.xml").write_text(tag("routes", written + traffic.demand))
    files = {"net-file": net, "route-files": folder / "r.xml", "error-log": folder / "log"}
    files |= {"tripinfo-output": folder / "trips.xml", "lanechange-output": folder / "changes.xml"}
    quiet = "--no-step-log", "--no-warnings", "--tripinfo-output.write-unfinished"
    # A vehicle that SUMO reads in the step of its departure has its first try at its own values.
    options = *traffic.options, "--route-steps=0"
    libsumo.start(["sumo", *(f"--{k}={v}" for k, v in files.items()), *quiet, *options])
    try:
        chosen = {f"controller.{key}": value for key, value in system.items()} | settings
        fleet = controller and sumo_rhc.attach(libsumo, controller, types=["car"], settings=chosen)
        lanes, braking = np.array(list(_watch(traffic))).T
    finally:
        libsumo.close()
    trips = {
        t.get("id"): dict(t.attrib) for t in etree.parse(folder / "trips.xml").iter("tripinfo")
    }
    cars = [trip for name, trip in trips.items() if name.startswith("car")]
    others = [trip for name, trip in trips.items() if not name.startswith("car")]
    changes = [each.get("id") for each in etree.parse(folder / "changes.xml").iter("change")]
    figures = {
        "cars that got in": len(cars),
        "their wait to get in (s)": np.mean([float(trip["departDelay"]) for trip in cars]),
        "their speed at entry (m/s)": np.mean([float(trip["departSpeed"]) for trip in cars]),
        "their mean lane": lanes.mean(),
        "their lane changes a trip": sum(name.startswith("car") for name in changes) / len(cars),
        "their share of time braking hard": np.mean(braking > traffic.types["car"]["decel"] + 0.1),
        "the others' time loss (s)": np.mean([float(trip["timeLoss"]) for trip in others]),
    }
    said = re.findall(r"Warning: (.*)", (folder / "log").read_text())
    warnings = Counter(re.sub(r"'[^']*'|@\S*|[-\d.]+", "", line) for line in said)
    collisions = fleet.summary().collisions if fleet else ()
    trips = {name: {key: trip[key] for key in _TRIP} for name, trip in trips.items()}
    return Run(trips, figures, warnings, [each for each in collisions if each.collider_equipped])


def beside_its_twin(traffic: Traffic, net: Path, folder: Path) -> tuple[Run, Run]:
    """The twins' run, and that under the IDM as a law, which like the driver may exceed decel."""
    unlimited = {"safety.max_deceleration": "unlimited"}
    law = own_driver_as_law(traffic)
    return drive(traffic, net, folder), drive(traffic, net, folder, law, **unlimited)


def _watch(traffic: Traffic):
    """The lane and the deceleration of each car, once a second."""
    vehicle = libsumo.vehicle
    for _ in range(SECONDS):
        for _ in range(round(1 / traffic.step)):
            libsumo.simulationStep()
        for name in vehicle.getIDList():
            if name.startswith("car"):
                yield vehicle.getLaneIndex(name), -vehicle.getAcceleration(name)
