"""Every law on many networks, beside plain SUMO at the same step and seed.

    python benchmarks/networks.py [NETWORK ...]

Prints a Markdown table, and exits with 1 if an equipped car ran into another vehicle.
"""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import libsumo
from lxml import etree

import sumo_rhc
from sumo_rhc.cosim.plan import Collision, FleetSummary
from sumo_rhc.scenario.sumo_tools import environment, run_tool, sumo_home

LAWS = ("acc", "cacc", "acc-two-sided", "cacc-two-sided")
SHARES = (0.5, 1.0)
# Shapes that overlap inside a junction, which SUMO looks for only on request. Its `collider` says
# nothing about fault there: it may be a waiting car, or one that a person walks into.
IN_JUNCTIONS = ("junction", "crossing", "walkingarea")

# The road scenarios of the SUMO wheel, and the seconds simulated of each. Left out: rail and
# rail_demo, and bs3Dosm, which is bs3d with another view.
GAMES = {
    "A10KW": 300,
    "bs3d": 180,
    "corridor": 600,
    "cross": 180,
    "cross_demo": 300,
    "DRT": 120,
    "DRT2": 120,
    "DRT_demo": 120,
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
    sumo: str = "--step-length 0.2"
    models: str = "Krauss"  # the cars' drivers, in equal shares
    stops: str = ""  # "bus" or "parking"
    walkers: bool = False


RECIPES = {
    "signals": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5),
    "signals-idm": Recipe(
        f"{GRID} -L 2 -j traffic_light",
        1.5,
        "--step-length 0.2 --step-method.ballistic",
        "IDM",
    ),
    "signals-1s": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, "--step-length 1"),
    "six-models": Recipe(f"{GRID} -L 2 -j traffic_light", 1.5, models=ALL_MODELS),
    "minor-roads": Recipe("--rand --rand.iterations 40 --rand.min-distance 80 -j priority", 2.0),
    "roundabout": Recipe(
        "--spider --spider.arm-number 5 --spider.circle-number 1 --spider.space-radius 25 "
        "--spider.omit-center --spider.attach-length 200",
        3.0,
    ),
    "buses": Recipe(GRID, 2.5, stops="bus"),
    "pedestrians": Recipe(f"{GRID} --sidewalks.guess --crossings.guess", 2.5, walkers=True),
    "overtaking": Recipe(f"{GRID} --opposites.guess", 2.5, stops="bus"),
    "slow-changes": Recipe(
        f"{GRID} -L 2", 1.5, "--step-length 0.2 --lanechange.duration 3", stops="bus"
    ),
    "parking": Recipe(GRID, 2.5, stops="parking"),
    "sublanes": Recipe(
        f"{GRID} -L 2 -j traffic_light", 1.5, "--step-length 0.2 --lateral-resolution 0.8"
    ),
}


@dataclass(frozen=True)
class Scenario:
    name: str
    arguments: list[str]  # for SUMO
    seconds: float


@dataclass(frozen=True)
class Counts:
    """What happened in one run."""

    trips: list[dict[str, str]]  # of the vehicles that arrived
    collisions: int
    overlaps: int  # inside junctions
    teleports: int
    emergency_brakings: int
    impossible_brakings: int  # harder than the vehicle's emergencyDecel
    fleet: FleetSummary

    @property
    def caused(self) -> list[Collision]:
        return [
            collision
            for collision in self.fleet.collisions
            if collision.collider_equipped and collision.kind not in IN_JUNCTIONS
        ]


def generate(name: str, recipe: Recipe, folder: Path) -> Scenario:
    folder.mkdir()
    options = f"{recipe.network} --seed 1 --no-turnarounds -o road.net.xml"
    run_tool("netgenerate", options.split(), folder, name)
    if name == "roundabout":
        make_ring_one_way(folder)
    cars = "".join(
        f'<vType id="{name}" carFollowModel="{name}"/>' for name in recipe.models.split()
    )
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


def simulate(scenario: Scenario, folder: Path, law: str | None, share: float = 0.0) -> Counts:
    """With no `law`, plain SUMO."""
    log, trips = folder / "warnings.log", folder / "trips.xml"
    quiet = "--verbose false --no-step-log --duration-log.statistics false --no-warnings"
    outputs = ["--error-log", str(log), "--tripinfo-output", str(trips)]
    libsumo.start(["sumo", *scenario.arguments, *quiet.split(), *outputs])
    fleet = sumo_rhc.attach(libsumo, law, share) if law else None
    contacts = {}  # SUMO lists a contact at every step that it lasts
    for _ in range(round(scenario.seconds / libsumo.simulation.getDeltaT())):
        libsumo.simulationStep()
        for found in libsumo.simulation.getCollisions():
            contacts[frozenset((found.collider, found.victim))] = found.type in IN_JUNCTIONS
    keys = ("teleports.total", "safety.emergencyBraking")
    counts = [int(libsumo.simulation.getParameter("", f"stats.{key}")) for key in keys]
    libsumo.close()
    # SUMO rates braking from 0 at the vehicle's decel to 1 at its emergencyDecel.
    severities = map(float, re.findall(r"severity=(\d+\.\d+)", log.read_text()))
    arrived = [dict(trip.attrib) for trip in etree.parse(trips).iter("tripinfo")]
    impossible = sum(severity > 1.01 for severity in severities)
    summary = fleet.summary() if fleet else FleetSummary()
    overlaps = sum(contacts.values())
    return Counts(arrived, len(contacts) - overlaps, overlaps, *counts, impossible, summary)


def span(values: Sequence[float]) -> str:
    low, high = f"{min(values):.0f}", f"{max(values):.0f}"
    return low if low == high else f"{low}–{high}"


def row(scenario: Scenario, plain: Counts, runs: list[list[Counts]]) -> str:
    """Each cell is plain SUMO's value, then the range over the laws at each share."""

    def cell(value, groups=([plain], *runs)) -> str:
        return " / ".join(span([value(counts) for counts in group]) for group in groups)

    cells = (
        f"{scenario.name}, {scenario.seconds:g} s",
        cell(lambda counts: len(counts.trips)),
        cell(lambda counts: counts.collisions),
        str(sum(len(counts.caused) for group in runs for counts in group)),
        cell(lambda counts: counts.overlaps),
        cell(lambda counts: counts.teleports),
        cell(lambda counts: counts.emergency_brakings),
        cell(lambda counts: counts.impossible_brakings),
        cell(lambda counts: 100 * (counts.fleet.override_share or 0), runs[-1:]),
        cell(lambda counts: 100 * (counts.fleet.handover_share or 0), runs[-1:]),
    )
    return f"| {' | '.join(cells)} |"


def main(names: Sequence[str]) -> int:
    if unknown := set(names) - {*GAMES, *RECIPES}:
        sys.exit(f"No network {', '.join(unknown)}. Choose from {', '.join([*GAMES, *RECIPES])}.")
    print(
        "| network | arrived | collisions | by equipped | overlaps | teleports | emergency braking "
        f"| beyond the brakes | override % | hand-over % |\n{'| --- ' * 10}|"
    )
    faults = []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for scenario in scenarios(names or [*GAMES, *RECIPES], folder):
            plain = simulate(scenario, folder, None)
            nobody = simulate(scenario, folder, "cacc", 0.0)
            if nobody.trips != plain.trips:
                faults.append(f"{scenario.name}: at 0% the trips differ from plain SUMO's")
            if not nobody.fleet.eligible:
                print(f"| {scenario.name}, {scenario.seconds:g} s | no passenger cars |{' |' * 8}")
                continue
            runs = [[simulate(scenario, folder, law, share) for law in LAWS] for share in SHARES]
            print(row(scenario, plain, runs), flush=True)
            faults += [
                f"{scenario.name}, {law}, {share:.0%}: {collision}"
                for share, group in zip(SHARES, runs, strict=True)
                for law, counts in zip(LAWS, group, strict=True)
                for collision in counts.caused
            ]
    print(*faults, sep="\n", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
