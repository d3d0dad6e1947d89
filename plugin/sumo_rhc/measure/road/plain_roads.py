"""The roads of a network on which traffic neither joins, leaves nor has to change its lane."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import polars as pl

from sumo_rhc.measure.road.corridor import Route, driven_routes, vehicles_by_edge
from sumo_rhc.measure.road.network import Network

_SIDE_TRAFFIC = 0.03  # the share that may join or leave at a junction of a plain road


class Turns:
    """How many vehicles drove from each edge to each next one."""

    def __init__(self, network: Network, trajectories: pl.LazyFrame) -> None:
        self._network = network
        self._onward: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._before: defaultdict[str, Counter[str]] = defaultdict(Counter)
        # Those of a saved state would seem to join the road wherever they stand.
        newcomers = pl.col("time").min().over("vehicle") > pl.col("time").min()
        self._routes = driven_routes(network, trajectories.filter(newcomers))
        self.use = vehicles_by_edge(self._routes)
        for route, count in self._routes.items():
            for edge, onward in pairwise(route):
                self._onward[edge][onward] += count
                self._before[onward][edge] += count

    def plain_roads(self) -> Iterator[Route]:
        """Each once, the busiest first."""
        seen: set[str] = set()
        for edge in sorted(self.use, key=lambda edge: (-self.use[edge], edge)):
            if edge not in seen:
                seen.update(road := self.plain_road(edge))
                yield road

    def plain_road(self, edge: str) -> Route:
        """The longest one over this edge."""
        road = [edge]
        while (onward := _busiest(self._onward[road[-1]], road)) and self._joins(road[-1], onward):
            road.append(onward)
        while (before := _busiest(self._before[road[0]], road)) and self._joins(before, road[0]):
            road.insert(0, before)
        return tuple(road)

    def extended(self, road: Route, length: float) -> Route:
        """With the way that most vehicles took, for `length` m or more at either end."""
        edges = list(road)
        for neighbours, end in ((self._before, 0), (self._onward, -1)):
            added = 0.0
            while added < length and (edge := _busiest(neighbours[edges[end]], edges)):
                edges.insert(len(edges) if end else 0, edge)
                added += self._network.length(edge)
        return tuple(edges)

    def room_behind(self, edge: str) -> float:
        """The metres of lane over which traffic came to this edge, and which its queue can fill."""
        ways = (route[: route.index(edge)] for route in self._routes if edge in route)
        edges = {each for way in ways for each in way}
        return sum(lane.length for each in edges for lane in self._network.edges[each])

    def _joins(self, edge: str, onward: str) -> bool:
        """Whether the two are one plain road."""
        lanes, next_lanes = (
            {lane.index for lane in self._network.edges[each] if lane.for_cars}
            for each in (edge, onward)
        )
        links = self._network.links[edge][onward]
        traffic = max(self._onward[edge].total(), self.use[onward])
        return (
            len(lanes) == len(next_lanes)
            and lanes <= {link.from_index for link in links}
            and not any(link.signalled for link in links)
            and self._onward[edge][onward] >= (1 - _SIDE_TRAFFIC) * traffic
        )


def _busiest(counts: Counter[str], taken: list[str]) -> str | None:
    edge = max(counts, key=lambda edge: (counts[edge], edge), default=None)
    return None if edge in taken else edge
