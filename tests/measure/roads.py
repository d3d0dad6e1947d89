"""Small roads built and driven by SUMO itself."""

import subprocess
from pathlib import Path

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
