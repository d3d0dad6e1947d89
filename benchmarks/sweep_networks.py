"""The networks of the sweep: those that come with SUMO, and generated ones with random trips."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from lxml import etree

from sumo_rhc.scenario.sumo_tools import environment, run_tool, sumo_home

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cosim.roads import tag
from cosim.twins import draw_type

# The road scenarios of the SUMO wheel, and the seconds simulated of each. Left out: those with
# no passenger cars, and bs3Dosm, which is bs3d with another view.
GAMES = {
    "A10KW": 300,
    "bs3d": 180,
    "corridor": 600,
    "cross": 180,
    "cross_demo": 300,
    "fkk_in": 180,
    "fokr_bs_demo": 120,
    "grid6": 220,
    "ramp": 400,
    "square": 180,
}
GENERATED_SECONDS = 300
ALL_MODELS = "Krauss IDM EIDM W99 Wiedemann ACC"
GRID = "--grid --grid.number 3 --grid.length 200 --grid.attach-length 150"


@dataclass(frozen=True)
class Recipe:
    """A network from netgenerate, with random trips."""

    network: str  # netgenerate's options
    period: float  # s between two cars
    sumo: str = ""  # its options
    models: str = "Krauss"  # the cars' drivers, in equal shares
    drawn: bool = False  # their values are drawn, as in calibrated scenarios
    stops: str = ""  # "bus" or "parking"
    walkers: bool = False


RECIPES = {
    "signals": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5),
    "signals-idm": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, models="IDM"),
    "six-models": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, models=ALL_MODELS),
    "drawn-types": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, "", "IDM Krauss W99 " * 2, True),
    "minor-roads": Recipe("--rand --rand.iterations 40 --rand.min-distance 80 -j priority", 2.0),
    "roundabout": Recipe(
        "--spider --spider.arm-number 5 --spider.circle-number 1 --spider.space-radius 25 "
        "--spider.omit-center --spider.attach-length 200",
        3.0,
    ),
    "buses": Recipe(GRID, 2.5, stops="bus"),
    "pedestrians": Recipe(f"{GRID} --sidewalks.guess --crossings.guess", 2.5, walkers=True),
    "overtaking": Recipe(f"{GRID} --opposites.guess", 2.5, stops="bus"),
    "slow-changes": Recipe(f"{GRID} -L 2", 1.5, "--lanechange.duration 3", stops="bus"),
    "parking": Recipe(GRID, 2.5, stops="parking"),
    "sublanes": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, "--lateral-resolution 0.8"),
}


@dataclass(frozen=True)
class Scenario:
    name: str
    arguments: list[str]  # for SUMO
    seconds: float


def generate(name: str, recipe: Recipe, folder: Path) -> Scenario:
    folder.mkdir()
    options = f"{recipe.network} --seed 1 --no-turnarounds -o road.net.xml"
    run_tool("netgenerate", options.split(), folder, name)
    if name == "roundabout":
        make_ring_one_way(folder)
    random, cars = np.random.default_rng(1), ""
    for number, model in enumerate(recipe.models.split()):
        values = draw_type(random, model, 1.0) if recipe.drawn else {"carFollowModel": model}
        cars += tag("vType", id=f"{model}{number}", **values)
    types = f'<vTypeDistribution id="car">{cars}</vTypeDistribution><vType id="bus" vClass="bus"/>'
    (folder / "types.add.xml").write_text(f"<additional>{types}</additional>")
    random_trips(folder, "cars", recipe.period, "--trip-attributes", 'type="car" departLane="best"')
    if recipe.stops == "bus":
        random_trips(folder, "buses", 20.0, "--trip-attributes", 'type="bus"')
    if recipe.walkers:
        random_trips(folder, "walkers", 2.0, "--pedestrians")
    if recipe.stops:
        add_stops(folder / ("buses.rou.xml" if recipe.stops == "bus" else "cars.rou.xml"))
    routes = ",".join(map(str, sorted(folder.glob("*.rou.xml"))))
    arguments = ["-n", str(folder / "road.net.xml"), "-r", routes, *recipe.sumo.split()]
    return Scenario(name, [*arguments, "--collision.check-junctions"], GENERATED_SECONDS)


def make_ring_one_way(folder: Path) -> None:
    """A spider's web with one circle is a roundabout once the clockwise edges are gone."""
    ring = [f"B{arm}" for arm in range(1, 6)]
    clockwise = ",".join(ring[at] + ring[at - 1] for at in range(len(ring)))
    options = f"-s road.net.xml -o road.net.xml --remove-edges.explicit {clockwise}"
    run_tool("netconvert", [*options.split(), "--roundabouts.guess"], folder, "the roundabout")


def random_trips(folder: Path, name: str, period: float, *options: str) -> None:
    common = f"-n road.net.xml -a types.add.xml -o {name}.trips.xml -r {name}.rou.xml --seed 1"
    timing = f"--prefix {name} --period {period} --end {GENERATED_SECONDS} --fringe-factor 10"
    script = sumo_home() / "tools" / "randomTrips.py"
    command = [sys.executable, str(script), *common.split(), *timing.split(), *options]
    subprocess.run(command, cwd=folder, env=environment(), check=True, capture_output=True)


def add_stops(routes: Path) -> None:
    """Buses halt in the lane on every edge. Every third car parks once beside the road."""
    tree = etree.parse(routes)
    for number, vehicle in enumerate(tree.iter("vehicle")):
        edges, parks = vehicle[0].get("edges").split()[1:], vehicle.get("type") != "bus"
        for edge in edges[: number % 3 == 0] if parks else edges:
            stop = {"edge": edge, "endPos": "100", "duration": "15", "parking": str(parks)}
            etree.SubElement(vehicle, "stop", stop)
    tree.write(routes)


def scenarios(names: Sequence[str], folder: Path) -> Iterator[Scenario]:
    games = shutil.copytree(sumo_home() / "tools" / "game", folder / "game")  # they write files
    for name in names:
        if name in GAMES:
            config = games / f"{name}.sumocfg"
            config.write_text(re.sub("<osg-view.*", "", config.read_text()))  # needs a 3D build
            yield Scenario(name, ["-c", str(config)], GAMES[name])
        else:
            yield generate(name, RECIPES[name], folder / name)
