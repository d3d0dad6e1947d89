"""A road of one lane with a steady flow."""

import subprocess
from itertools import pairwise

from sumo_rhc.scenario.sumo_tools import sumo_home

IDM = 'carFollowModel="IDM" accel="1.5" decel="2" tau="1.2" minGap="2"'


def write_road(folder, driver=IDM, ends=(300, 450, 800), flow=1500, lights=(), end=900):
    """Its edges e0, e1, ... end at the given places. Returns the .sumocfg."""
    kinds = {x: "traffic_light" if x in lights else "priority" for x in (0, *ends)}
    nodes = "".join(f'<node id="{x}" x="{x}" y="0" type="{kinds[x]}"/>' for x in kinds)
    edges = "".join(
        f'<edge id="e{index}" from="{start}" to="{stop}" speed="25"/>'
        for index, (start, stop) in enumerate(pairwise((0, *ends)))
    )
    route = " ".join(f"e{index}" for index in range(len(ends)))
    (folder / "n.nod.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "n.edg.xml").write_text(f"<edges>{edges}</edges>")
    (folder / "r.rou.xml").write_text(
        f'<routes><vType id="car" {driver}/><flow id="f" type="car" end="{end}" '
        f'vehsPerHour="{flow}" departSpeed="avg"><route edges="{route}"/></flow></routes>'
    )
    (folder / "s.sumocfg").write_text(
        '<configuration><net-file value="n.net.xml"/><route-files value="r.rou.xml"/>'
        f'<end value="{end}"/><step-length value="0.5"/></configuration>'
    )
    command = [sumo_home() / "bin" / "netconvert", "-n=n.nod.xml", "-e=n.edg.xml", "-X=never"]
    subprocess.run([*command, "-o=n.net.xml"], cwd=folder, check=True, capture_output=True)
    return folder / "s.sumocfg"
