"""A short run that finds a plain, busy stretch, and a speed at which the fleet queues there.

It has a fixed seed and no equipped cars, so that every run of a study gets the same stretch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.cosim.swing import Swing
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.experiments.comparison.fleet import nominal_gap
from sumo_rhc.experiments.probe.side_run import SideRun, scratch_folder
from sumo_rhc.experiments.probe.site import SHORTEST_ROAD, Site, find_sites
from sumo_rhc.measure.road.network import Network
from sumo_rhc.notes import Note
from sumo_rhc.scenario.settings import ProbeSettings, Settings
from sumo_rhc.scenario.settings.fleet import ControllerSettings, FleetSettings
from sumo_rhc.scenario.staging import Staged
from sumo_rhc.scenario.timing import SUMO_DEFAULT_SEED
from sumo_rhc.units import KMH, PER_HOUR
from sumo_rhc.xmlfiles import elements

_DURATIONS = (300.0, 900.0, 2700.0)  # s; a longer pilot follows one that finds too little traffic
_COUNT = 300.0  # s, over which a flow is counted
_PROBE_DURATIONS = (900.0, 1800.0)  # s, at least and at most, unless the end is given
_AMPLE_ROAD = 900.0  # m; a longer one is no better
_AMPLE_DEMAND = 1200 / PER_HOUR  # a lane; nor is more
# In m/s. In faster queues, many drivers make waves of their own.
_SPEEDS = tuple(tenths / 10 for tenths in range(40, 9, -1))
_LET_THROUGH = 0.65  # of the demand, so that the queue outlasts a lull
_SWING = 0.25  # of the zone's speed; at a third, the laws' nonlinear terms bias the growth
_PERIOD = 60.0  # s
_PROLONGED = (
    "The scenario ends at {:g} s, too soon for a probe, which ran on to {:g} s. "
    "That works only if the demand goes on too."
)


@dataclass(frozen=True)
class ProbeSetup:
    """Every choice of a probe."""

    settings: Settings  # with its [probe] table filled in, and its end
    site: Site
    demand: float  # veh/s a lane, that the pilot counted on the stretch
    notes: tuple[Note, ...]

    @property
    def swing(self) -> Swing:
        probe = self.settings.probe
        assert probe and probe.speed and probe.period
        timing = probe.start or 0.0, probe.speed, probe.amplitude or 0.0, probe.period
        return Swing(*timing, self.site.zone_length, self.site.zone_lanes)


@dataclass(frozen=True)
class Pilot:
    """What a pilot run saw."""

    network: Network
    rows: pl.DataFrame  # its trajectories
    kinds: Sequence[VehicleKind]
    start: float  # s, the earliest time for the zone to be switched on
    reached: float  # s
    end: float  # s, of the scenario; maybe infinite


@dataclass(frozen=True)
class _Headway:
    """The fleet's mean spacing in a queue is `standstill + time_gap * speed`."""

    standstill: float  # m
    time_gap: float  # s

    @classmethod
    def of(cls, kinds: Sequence[VehicleKind], law: Controller, share: float) -> "_Headway":
        length, min_gap, time_gap = np.average(
            [(kind.length, kind.min_gap, kind.time_gap) for kind in kinds],
            axis=0,
            weights=[kind.count for kind in kinds],
        )
        # Trucks may stay unequipped, so count only a change that lets more traffic through.
        s0, td = nominal_gap(law)
        min_gap += share * min(s0 - min_gap, 0.0)
        time_gap += share * min(td - time_gap, 0.0)
        return cls(length + min_gap, time_gap)

    def flow(self, speed: float) -> float:
        return speed / (self.standstill + self.time_gap * speed)

    def queue_speed(self, demand: float, length: float, duration: float) -> float | None:
        """The highest at which a queue of `length` m forms early in `duration` s, if any does."""

        def forms_within(speed: float, share: float) -> bool:
            stored = length * self.flow(speed) / speed
            return stored <= (demand - self.flow(speed)) * share * duration

        for speed in _SPEEDS:
            if self.flow(speed) <= _LET_THROUGH * demand and forms_within(speed, 0.3):
                return speed
        return speed if forms_within(speed, 0.5) else None


def set_up(settings: Settings, law: Controller) -> ProbeSetup:
    """Make the choices that `settings.probe` leaves open."""
    chosen = settings.probe
    assert chosen
    _check(settings, chosen)
    for duration in _DURATIONS:
        pilot = run_pilot(settings, duration)
        if isinstance(found := choose(settings, law, pilot), ProbeSetup):
            return found
        if pilot.reached < pilot.start + duration - 1:  # the road is empty, or half the run is over
            break
    raise InputError(found)


def run_pilot(settings: Settings, duration: float) -> Pilot:
    """For `duration` s from the probe's start, but at most for half of the time that is left."""
    chosen = settings.probe
    assert chosen
    unequipped = {
        "simulation": settings.simulation.model_copy(update={"seed": SUMO_DEFAULT_SEED}),
        "controller": ControllerSettings(),
        "fleet": FleetSettings(penetration=0.0),
    }
    with scratch_folder() as folder:
        run = SideRun(settings.model_copy(update=unequipped), Controller.load("acc"), folder)
        network = Network.read(run.staged.net)
        if chosen.edge and chosen.edge not in network.edges:
            raise InputError(
                f"probe.edge: the network has no edge '{chosen.edge}'. "
                + suggestion(chosen.edge, network.edges)
            )
        start = max(chosen.start or 0.0, _begin(run.staged))
        if start >= (end := run.staged.settings.simulation.end or np.inf):
            raise InputError(f"probe.start is {start:g} s, after the run's end. Lower it.")
        outcome, rows = run.until(start + min(duration, (end - start) / 2))
    return Pilot(network, rows, outcome.kinds, start, outcome.time or start, end)


def choose(settings: Settings, law: Controller, pilot: Pilot) -> ProbeSetup | str:
    """The earliest start at which a queue forms, at the best site; or why none would."""
    chosen, rows = settings.probe, pilot.rows
    assert chosen
    if not len(rows) or not (sites := find_sites(pilot.network, rows.lazy(), settings)):
        return _no_stretch(chosen, pilot)
    headways = [_Headway.of(pilot.kinds, law, share) for share in (settings.fleet.penetration, 1.0)]
    tried = []
    for start, counted in _windows(pilot.start, pilot.reached, chosen.start is not None):
        end = settings.simulation.end or float(np.clip(pilot.end, *np.add(_PROBE_DURATIONS, start)))
        prolonged = Note("assumption", _PROLONGED.format(pilot.end, end))
        demands = [(site.demand(rows, counted), site) for site in sites]
        for demand, site in sorted(demands, key=_merit, reverse=True):
            queue = demand, site.zone_start - site.stretch_start, end - start
            speed = chosen.speed or _for_every_rate(*(h.queue_speed(*queue) for h in headways))
            if speed and demand:
                filled = _filled(settings, site, speed, start, end)
                return ProbeSetup(filled, site, demand, (prolonged,) if end > pilot.end else ())
            tried.append((demand, site))
    demand, site = max(tried, key=lambda each: each[0])
    if not demand:
        return _no_stretch(chosen, pilot)
    return _no_demand(demand, site, headways[0], pilot.reached)


def _for_every_rate(own: float | None, all_equipped: float | None) -> float | None:
    """One speed makes probes at different rates comparable, unless it is far too low for this."""
    return all_equipped if own and all_equipped and all_equipped >= own / 2 else own


def _check(settings: Settings, chosen: ProbeSettings) -> None:
    if settings.scenario in ("ring", "platoon"):
        raise InputError(
            f"A probe needs a road with a flow of traffic. The {settings.scenario} has a wave of "
            f"its own: use sumo-rhc run {settings.scenario}."
        )
    if not settings.output.trajectories:
        raise InputError("A probe measures its wave in the trajectories. Drop --no-trajectories.")
    if chosen.position is not None and chosen.edge is None:
        raise InputError("probe.position is a place on an edge. Name that with --edge.")
    if (settings.output.record_interval or 0.0) > (coarsest := (chosen.period or _PERIOD) / 10):
        raise InputError(
            f"output.record_interval is too long for the period. Use {coarsest:g} s or less."
        )


def _begin(staged: Staged) -> float:
    if (begin := staged.settings.simulation.begin) is not None:
        return begin
    state = next(elements(staged.options.files("load-state")[0], "snapshot"))
    return float(state.get("time", "0"))


def _windows(start: float, end: float, fixed: bool) -> Iterator[tuple[float, tuple[float, float]]]:
    """When the zone might be switched on, and the time over which to count the demand for that."""
    first = min(start + _COUNT, end)
    yield start, ((start + first) / 2, first)  # at first the road is still filling
    for later in np.arange(first, end - _COUNT / 2, _COUNT).tolist():
        yield start if fixed else later, (later, min(later + _COUNT, end))


def _merit(candidate: tuple[float, Site]) -> float:
    demand, site = candidate
    flow = min(demand, _AMPLE_DEMAND) * site.lanes
    return flow * min(site.plain_length, _AMPLE_ROAD)


def _filled(settings: Settings, site: Site, speed: float, start: float, end: float) -> Settings:
    chosen = settings.probe
    assert chosen
    amplitude = round(_SWING * speed, 3) if chosen.amplitude is None else chosen.amplitude
    if amplitude >= speed:
        raise InputError(
            f"probe.amplitude is {amplitude:g} m/s, and the zone's speed {speed:g} m/s. "
            "Choose an amplitude below the speed."
        )
    probe = ProbeSettings(
        edge=site.edge,
        position=site.position,
        zone_length=site.zone_length,
        stretch_length=site.stretch_length,
        speed=speed,
        amplitude=amplitude,
        period=chosen.period or _PERIOD,
        start=start,
    )
    simulation = settings.simulation.model_copy(update={"end": end})
    return settings.model_copy(update={"probe": probe, "simulation": simulation})


def _no_stretch(chosen: ProbeSettings, pilot: Pilot) -> str:
    if chosen.edge or not len(pilot.rows):
        where = f"on the edge '{chosen.edge}'" if chosen.edge else "on the network"
        return (
            f"The pilot run saw no traffic {where} up to {pilot.reached:g} s. Choose a busy "
            "--edge, a --begin in the busy hours, or a later --end."
        )
    return (
        f"The pilot run found no plain road of {SHORTEST_ROAD:g} m with traffic on it: one without "
        "a traffic light, a used ramp or side road, or a change in the number of lanes. "
        "Name an --edge to probe there all the same."
    )


def _no_demand(demand: float, site: Site, headway: _Headway, time: float) -> str:
    slowest = _SPEEDS[-1]
    scale = np.ceil(2 * headway.flow(slowest) / demand * 2) / 2
    more = f"Raise the demand, as with -- --scale {scale:g}, or choose" if scale > 1 else "Choose"
    return (
        f"No queue would form in time. Up to {time:g} s, the busiest plain stretch, at the edge "
        f"'{site.edge}', carried {demand * PER_HOUR:,.0f} veh/h per lane, and even a queue at "
        f"{slowest * KMH:g} km/h lets {headway.flow(slowest) * PER_HOUR:,.0f} through. "
        f"{more} a --begin in the busy hours, or a later --end."
    )
