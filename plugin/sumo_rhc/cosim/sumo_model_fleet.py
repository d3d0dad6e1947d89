"""The same cars as our fleet's, driven by SUMO's own ACC or CACC model."""

from sumo_rhc.cosim.census import Changes, type_of
from sumo_rhc.cosim.fleet import Fleet


class SumoModelFleet(Fleet):
    """Gives each equipped car its twin type. Its roster stays empty: it commands nobody."""

    def _enrol(self, changes: Changes) -> None:
        vehicle, controller = self._link.vehicle, self._plan.controller
        for name in (*changes.on_road, *changes.off_road):
            if (own := type_of(self._link, name)).endswith(f"@{controller.name}"):
                continue
            speed_factor = vehicle.getSpeedFactor(name)
            vehicle.setType(name, f"{own}@{controller.name}")
            vehicle.setSpeedFactor(name, speed_factor)  # setType changes it
