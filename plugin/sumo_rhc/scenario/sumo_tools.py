"""The SUMO programs of the installed wheel, whatever SUMO_HOME says."""

import os
import re
import subprocess
from importlib.util import find_spec
from pathlib import Path

from sumo_rhc.errors import InputError, SimulationError

_LIBRARIES = "libgl1 libx11-6 libxext6 libxrender1 libatomic1"


def sumo_home() -> Path:
    spec = find_spec("sumo")
    if spec is None or spec.origin is None:
        raise SimulationError("SUMO is not installed. Run: pip install eclipse-sumo==1.28.0")
    return Path(spec.origin).parent


def program(name: str) -> str:
    return str(sumo_home() / "bin" / name)


def environment() -> dict[str, str]:
    """For a SUMO process: the wheel's own data."""
    projections = str(sumo_home() / "data" / "proj")
    # LIBSUMO_AS_TRACI and its twin would swap the back end behind our back.
    inherited = {key: value for key, value in os.environ.items() if not key.endswith("_AS_TRACI")}
    return inherited | {
        "SUMO_HOME": str(sumo_home()),
        "PROJ_LIB": projections,
        "PROJ_DATA": projections,
    }


def run_tool(name: str, arguments: list[str], folder: Path, subject: str) -> bytes:
    """What a SUMO program prints when run in `folder`. A failure is blamed on `subject`."""
    done = subprocess.run(
        [program(name), *arguments],
        cwd=folder,
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        output = done.stderr.decode(errors="replace")
        if advice := missing_library(output):
            raise SimulationError(advice)
        raise InputError(f"SUMO rejects {subject}: {first_error(output) or output.strip()}")
    return done.stdout


def is_on(value: str) -> bool:
    """Whether SUMO reads an option's value as true."""
    return value.lower() in ("true", "yes", "on", "1", "x", "t")


def first_error(output: str) -> str | None:
    """The first error in SUMO's messages, with its indented details, on one line."""
    found = re.search(r"^Error: (.*(?:\n .*)*)", output, re.MULTILINE)
    return " ".join(found[1].split()) if found else None


def missing_library(output: str) -> str | None:
    """What to install, if `output` shows that SUMO could not load a system library."""
    found = re.search(r"(lib[\w.+-]+): cannot open shared object file", output)
    if not found:
        return None
    return (
        f"SUMO needs the system library {found[1]}. "
        f"On Debian or Ubuntu, run: apt-get install {_LIBRARIES}"
    )
