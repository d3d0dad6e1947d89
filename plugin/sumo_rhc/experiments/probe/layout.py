"""Where on a road the zone lies, and the stretch before it that is measured."""

from dataclasses import dataclass

from sumo_rhc.errors import InputError
from sumo_rhc.measure.road.corridor import Corridor, Route
from sumo_rhc.measure.road.network import Network
from sumo_rhc.scenario.settings.probe import ProbeSettings

# In m, from upstream to downstream; each where there is room, and at the least.
_LEAD_IN = (150.0, 0.0)  # in which joining vehicles sort themselves into the lanes
_STRETCH = (400.0, 150.0)
_CLEARANCE = (50.0, 25.0)  # in which vehicles adapt to the zone
_ZONE = (100.0, 50.0)
_LEAD_OUT = (50.0, 0.0)
_PARTS = (_LEAD_IN, _STRETCH, _CLEARANCE, _ZONE, _LEAD_OUT)
SHORTEST_ROAD = sum(least for _, least in _PARTS)


@dataclass(frozen=True)
class Layout:
    """Places are in m along the corridor."""

    corridor: Corridor
    edge: str  # on which the zone starts
    position: float  # m along that edge
    stretch_start: float
    stretch_end: float
    zone_start: float
    zone_length: float  # m
    plain_length: float  # m, of the plain road around the edge
    plain: bool  # the stretch lies on that road

    @property
    def stretch_length(self) -> float:
        return round(self.stretch_end - self.stretch_start, 6)


def lay_out(network: Network, way: Route, road: Route, chosen: ProbeSettings) -> Layout:
    """On the plain `road`, which is part of `way`; as far upstream as is good.

    There the queue is farthest from the next exit, and holds up the least traffic.
    """
    corridor = Corridor.along(network, way)
    extent = {edge: _extent(network, corridor, edge) for edge in way}
    first, last = extent[road[0]][0], extent[road[-1]][1]
    room = (last - first - SHORTEST_ROAD) / (sum(wanted for wanted, _ in _PARTS) - SHORTEST_ROAD)
    lead_in, stretch, clearance, zone, lead_out = (
        float(int(least + (wanted - least) * min(max(room, 0.0), 1.0))) for wanted, least in _PARTS
    )
    stretch, zone = chosen.stretch_length or stretch, chosen.zone_length or zone
    wanted = max(first + lead_in + stretch + clearance, first)
    wanted = max(min(wanted, last - zone - lead_out), stretch + clearance)
    edge = chosen.edge or next((e for e in way if extent[e][1] > wanted), way[-1])
    start, end = extent[edge]
    position = chosen.position
    if position is None:
        position = float(int(min(max(wanted - start, 0.0), end - start)))
    elif position > end - start:
        raise InputError(
            f"probe.position is {position:g} m, but the edge '{edge}' is {end - start:.0f} m long. "
            "Choose a place on it."
        )
    zone_start = start + position
    if chosen.stretch_length is None and zone_start - clearance - first >= _STRETCH[1]:
        stretch = min(stretch, float(int(zone_start - clearance - first)))
    stretch_start = zone_start - clearance - stretch
    if stretch_start < -1 or zone_start + zone > corridor.length + 1:
        raise InputError(
            f"At {position:g} m on the edge '{edge}', traffic has {zone_start:.0f} m behind it and "
            f"{corridor.length - zone_start:.0f} m ahead. The probe needs {stretch + clearance:g} "
            f"and {zone:g} m. Choose another --edge or probe.position, or lower "
            "probe.stretch_length or probe.zone_length."
        )
    stretch_end = zone_start - clearance
    plain = first - 1 <= stretch_start and stretch_end <= last
    return Layout(
        corridor, edge, position, stretch_start, stretch_end, zone_start, zone, last - first, plain
    )


def _extent(network: Network, corridor: Corridor, edge: str) -> tuple[float, float]:
    lane = next(lane for lane in network.edges[edge] if lane.id in corridor.placements)
    place = corridor.placements[lane.id]
    return place.start, place.start + place.scale * lane.length
