"""Notice when a blue light changes an equipped car's type, and when it has passed.

SUMO moves the car aside and may shorten its minGap. Afterwards it gives the type back, but of a car
with a type of its own, as ours have, it remembers only the changed one.
"""

from collections.abc import Iterable

from sumo_rhc.cosim.sensing.census import Census
from sumo_rhc.cosim.sumo.link import Link


class RescueLanes:
    def __init__(self, link: Link, census: Census) -> None:
        self._link, self._census = link, census
        self._blue_lights: set[str] = set()
        self.yielding: dict[str, str] = {}  # to which vehicles

    def changes(self, cars: Iterable[str]) -> list[tuple[str, bool]]:
        """Those of `cars` whose type was changed in the last step, and whether they still yield."""
        link, census = self._link, self._census
        self._blue_lights.update(n for n in census.newcomers if link.has_device(n, "bluelight"))
        if not (self._blue_lights or self.yielding):
            return []
        self._blue_lights.intersection_update(census.types)
        now = {name: link.vehicle.getParameter(name, "rescueLane") for name in cars}
        before, self.yielding = self.yielding, {name: now[name] for name in now if now[name]}
        return [(name, bool(now[name])) for name in now if now[name] != before.get(name, "")]
