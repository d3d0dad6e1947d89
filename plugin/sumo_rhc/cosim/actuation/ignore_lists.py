"""The vehicles that SUMO is told to overlook: the user's lists, with our additions.

SUMO takes these parameters but does not give them back, so the user's come from the route files.
"""

from collections.abc import Mapping

from sumo_rhc.cosim.sumo.demand_files import from_demand_files, of_vehicle
from sumo_rhc.cosim.sumo.link import Link
from sumo_rhc.scenario.vehicle_types import IGNORED, IGNORED_TYPES, ignore_lists, with_ours

KEYS = (IGNORED, *IGNORED_TYPES)


class IgnoreLists:
    def __init__(self, link: Link, read_files: bool) -> None:
        self._link = link
        # By vehicle or flow, and by key.
        self._given = from_demand_files(link, ignore_lists) if read_files else {}
        self._sent: dict[tuple[str, str], str] = {}

    def __bool__(self) -> bool:
        return bool(self._given)

    def start_over(self) -> None:
        self._sent.clear()

    def note(self, name: str, key: str, value: str) -> None:
        """The user's loop has set one of `KEYS`."""
        self._given[name] = {**self._of(name), key: value}
        self._sent.pop((name, key), None)

    def overlooks(self, name: str, other: str) -> bool:
        """Whether the user wants the car not to follow `other`."""
        return bool(given := self._of(name)) and (
            other in given.get(IGNORED, "").split()
            or self._link.type_of(other).original in given.get(IGNORED_TYPES[0], "").split()
        )

    def ignore(self, name: str, leader: str) -> None:
        """Besides the user's choice. With "", nobody else."""
        given = self._of(name).get(IGNORED, "")
        self._link.vehicle.setParameter(name, IGNORED, with_ours(given, leader))

    def follow_renaming(self, types: Mapping[str, str], equipped: set[str]) -> None:
        """Keep lists of types true for the equipped cars, whose types have other names in SUMO.

        `types` has every vehicle present, with its type as the scenario names it.
        """
        lists = {
            (n, key): text for n in types for key, text in self._of(n).items() if key != IGNORED
        }
        wanted = {kind for text in lists.values() for kind in text.split()}
        renamed: dict[str, list[str]] = {kind: [] for kind in wanted}
        for name, kind in types.items():
            if kind in wanted and name in equipped:
                renamed[kind].append(self._link.vehicle.getTypeID(name))
        before, self._sent = self._sent, {}
        for (name, key), text in lists.items():
            ours = " ".join(each for kind in text.split() for each in renamed[kind])
            self._sent[name, key] = ours
            if ours != before.get((name, key), ""):
                self._link.vehicle.setParameter(name, key, with_ours(text, ours))

    def _of(self, name: str) -> dict[str, str]:
        return of_vehicle(self._given, name, {}) if self._given else {}
