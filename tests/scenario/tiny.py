"""A tiny scenario on real SUMO, and ways to run it with and without us."""

import hashlib
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from sumo_rhc.scenario.sumo_tools import run_tool

COMMAND = [sys.executable, "-m", "sumo_rhc"]
BARE = {"output.report": False, "output.trajectories": False}
BARE_FLAGS = ("--no-report", "--no-trajectories")
ROUTES = """<routes>
    <vType id="car"/>
    <route id="through" edges="a b"/>
    <flow id="f" type="car" route="through" begin="0" end="30" period="3" departSpeed="max"/>
</routes>
"""


@cache
def network() -> bytes:
    """Two edges of 200 m, `a` and `b`, with a signal `1` between them."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "n.xml").write_text(
            '<nodes><node id="0" x="0" y="0"/><node id="1" x="200" y="0" type="traffic_light"/>'
            '<node id="2" x="400" y="0"/></nodes>'
        )
        (folder / "e.xml").write_text(
            '<edges><edge id="a" from="0" to="1" speed="20"/>'
            '<edge id="b" from="1" to="2" speed="20"/></edges>'
        )
        run_tool("netconvert", ["-n", "n.xml", "-e", "e.xml", "-o", "net.xml"], folder, "the test")
        return (folder / "net.xml").read_bytes()


def write_scenario(
    folder: Path, options: dict | None = None, routes: str = ROUTES, additional: str = ""
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "road.net.xml").write_bytes(network())
    (folder / "cars.rou.xml").write_text(routes, encoding="utf-8")
    values = {"net-file": "road.net.xml", "route-files": "cars.rou.xml", "step-length": 0.5}
    if additional:
        (folder / "more.add.xml").write_text(f"<additional>{additional}</additional>")
        values["additional-files"] = "more.add.xml"
    lines = (f'  <{key} value="{value}"/>\n' for key, value in (values | (options or {})).items())
    config = folder / "tiny.sumocfg"
    config.write_text(f"<configuration>\n{''.join(lines)}</configuration>\n", encoding="utf-8")
    return config


def plain_sumo(config: Path, *arguments: str) -> None:
    run_tool("sumo", ["-c", config.name, *arguments], config.parent, "the test")


def command(*arguments: object, **keywords) -> subprocess.CompletedProcess:
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False, **keywords)


def fingerprint(folder: Path) -> dict[str, str]:
    """Every name under `folder`, with a digest of each file."""
    return {
        path.relative_to(folder).as_posix(): (
            hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""
        )
        for path in folder.rglob("*")
    }
