"""The same cars as our fleet's, driven by SUMO's own ACC or CACC model."""

from sumo_rhc.cosim.census import Changes, type_and_model
from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.link import Link
from sumo_rhc.cosim.plan import FleetPlan


class SumoModelFleet(Fleet):
    """Gives each equipped car its twin type. Its roster stays empty: it commands nobody."""

    def __init__(self, link: Link, plan: FleetPlan) -> None:
        super().__init__(link, plan)
        self._twinned: set[str] = set()
        self._too_fast: set[str] = set()  # their top speed is still above the set speed

    def step(self, skipped: bool = False) -> None:
        super().step(skipped)
        vehicle, set_speed = self._link.vehicle, self._plan.controller.v0
        for name in list(self._too_fast):
            # Lowered at once, it would make a car that starts faster brake as in an emergency.
            top_speed = max(set_speed, vehicle.getSpeed(name) - vehicle.getDecel(name) * self._step)
            vehicle.setMaxSpeed(name, top_speed)
            if top_speed == set_speed:
                self._too_fast.remove(name)

    def _retyped(self) -> list[str]:
        return sorted(name for name in self._twinned if not type_and_model(self._link, name)[1])

    def _enrol(self, changes: Changes) -> None:
        vehicle, controller = self._link.vehicle, self._plan.controller
        self._twinned.difference_update(changes.gone)
        self._too_fast.difference_update(changes.gone)
        for name in (*changes.on_road, *changes.off_road):
            if name not in self._twinned:
                self._twinned.add(name)
                self._give_twin_type(name)
            if vehicle.getMaxSpeed(name) > controller.v0:
                self._too_fast.add(name)

    def _give_twin_type(self, name: str) -> None:
        vehicle, controller = self._link.vehicle, self._plan.controller
        original, model = type_and_model(self._link, name)
        twin = f"{original}@{controller.name}"
        if model:  # from a saved state, whose types would clash with those that setType leads to
            vehicle.setTau(name, controller.td)
            vehicle.setMinGap(name, controller.s0)
            vehicle.setMaxSpeed(name, self._link.vehicletype.getMaxSpeed(twin))
        else:
            speed_factor = vehicle.getSpeedFactor(name)
            vehicle.setType(name, twin)
            vehicle.setSpeedFactor(name, speed_factor)  # setType changes it
