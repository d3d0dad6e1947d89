"""Small roads: built and driven by SUMO itself, or written down."""

import subprocess
from pathlib import Path

import polars as pl
import sumo


def call(program, folder, *options):
    binary = Path(sumo.SUMO_HOME, "bin", program)
    subprocess.run([binary, *options], cwd=folder, check=True, capture_output=True)


def build(folder, nodes, edges, *options):
    """`nodes` maps a name to x, y and a type; `edges` maps two one-letter names to a lane count."""
    node_lines = (f'<node id="{n}" x="{x}" y="{y}" type="{t}"/>' for n, (x, y, t) in nodes.items())
    edge_lines = (
        f'<edge id="{e}" from="{e[0]}" to="{e[1]}" numLanes="{lanes}" speed="30"/>'
        for e, lanes in edges.items()
    )
    (folder / "n.xml").write_text(f"<nodes>{''.join(node_lines)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edge_lines)}</edges>")
    call("netconvert", folder, "-n", "n.xml", "-e", "e.xml", "-o", "net.xml.gz", *options)
    return folder / "net.xml.gz"


def drive(folder, routes, end, output, *options):
    (folder / "r.xml").write_text(f"<routes>{routes}</routes>")
    files = ("-n", "net.xml.gz", "-r", "r.xml", "--fcd-output", output)
    call("sumo", folder, *files, "--end", str(end), *options)
    return folder / output


def write_network(folder, edges, turns, signalled=(), more=""):
    """`edges` maps a name to its lanes' lengths, at 30 m/s. A turn such as "a b" joins two."""
    lines = [
        f'<edge id="{name}">'
        + "".join(
            f'<lane id="{name}_{index}" index="{index}" speed="30" length="{length}"/>'
            for index, length in enumerate(lengths)
        )
        + "</edge>"
        for name, lengths in edges.items()
    ]
    for turn in turns:
        left, entered = turn.split()
        light = 'tl="light"' if turn in signalled else ""
        lines += [
            f'<connection from="{left}" to="{entered}" fromLane="{index}" {light}/>'
            for index in range(min(len(edges[left]), len(edges[entered])))
        ]
    (folder / "road.net.xml").write_text(f"<net>{''.join(lines)}{more}</net>")
    return folder / "road.net.xml"


def visits(*routes):
    """Trajectories of a vehicle for each route such as "a b c", seen once on each edge."""
    rows = [
        (float(time), str(vehicle), f"{edge}_0")
        for vehicle, route in enumerate(routes)
        for time, edge in enumerate(route.split())
        if edge != "-"  # not yet on the road
    ]
    return pl.LazyFrame(rows, ["time", "vehicle", "lane"], orient="row")
