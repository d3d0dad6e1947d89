"""A short run that finds a plain, busy stretch, and a speed at which the fleet queues there.

It has a fixed seed and no equipped cars, so that every run of a study gets the same stretch.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.cosim.swing import Swing, ZoneLane
from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.experiments.comparison.queue_fleet import nominal_gap
from sumo_rhc.experiments.probe.layout import SHORTEST_ROAD, Layout, lay_out
from sumo_rhc.experiments.probe.side_run import SideRun, scratch_folder
from sumo_rhc.measure.road.corridor import Corridor, find_corridor
from sumo_rhc.measure.road.network import Network
from sumo_rhc.measure.road.plain_roads import Turns
from sumo_rhc.notes import Note
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.settings.fleet import ControllerSettings, FleetSettings
from sumo_rhc.scenario.settings.probe import ProbeSettings
from sumo_rhc.scenario.staging import Staged
from sumo_rhc.scenario.timing import SUMO_DEFAULT_SEED
from sumo_rhc.units import KMH, PER_HOUR
from sumo_rhc.xmlfiles import elements

_DURATIONS = (300.0, 900.0, 2700.0)  # s; a longer pilot follows one that finds too little traffic
_COUNT = 300.0  # s, over which a flow is counted
_PROBE_DURATIONS = (900.0, 1800.0)  # s, at least and at most, unless the end is given
_CANDIDATES = 30
_AMPLE_ROAD = 900.0  # m; a longer one is no better
_AMPLE_DEMAND = 1200 / PER_HOUR  # a lane; nor is more
_CONTEXT = 400.0  # m before the zone in which vehicles brake for it, and around the plain road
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
class Setup:
    """Every choice of a probe."""

    settings: Settings  # with its [probe] table filled in, and its end
    layout: Layout
    demand: float  # veh/s a lane, that the pilot counted on the stretch
    notes: tuple[Note, ...]

    @property
    def swing(self) -> Swing:
        probe, layout = self.settings.probe, self.layout
        assert probe and probe.speed and probe.period
        starts = sorted({segment.start for segment in layout.corridor.segments})
        first = max((x for x in starts if x <= layout.zone_start - _CONTEXT), default=0.0)
        lanes = tuple(
            ZoneLane(lane, place.start - layout.zone_start, place.scale)
            for lane, place in layout.corridor.placements.items()
            if first <= place.start < layout.zone_start + layout.zone_length
        )
        timing = probe.start or 0.0, probe.speed, probe.amplitude or 0.0, probe.period
        return Swing(*timing, layout.zone_length, lanes)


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


def set_up(settings: Settings, law: Controller) -> Setup:
    """Make the choices that `settings.probe` leaves open."""
    chosen = settings.probe
    assert chosen
    _check(settings, chosen)
    for duration in _DURATIONS:
        with scratch_folder() as folder:
            pilot = SideRun(*_unequipped(settings, law), folder)
            network, begin = Network.read(pilot.staged.net), _begin(pilot.staged)
            if chosen.edge and chosen.edge not in network.edges:
                raise InputError(
                    f"probe.edge: the network has no edge '{chosen.edge}'. "
                    + suggestion(chosen.edge, network.edges)
                )
            end = pilot.staged.settings.simulation.end or np.inf
            if not begin <= (start := max(chosen.start or 0.0, begin)) < end:
                raise InputError(f"probe.start is {start:g} s, after the run's end. Lower it.")
            halfway = start + (end - start) / 2
            outcome, rows = pilot.until(min(start + duration, halfway))
        reached = outcome.time or start
        layouts = _layouts(network, rows.lazy(), settings) if len(rows) else []
        shares = (settings.fleet.penetration, 1.0) if layouts else ()
        headways = [_Headway.of(outcome.kinds, law, share) for share in shares]
        most: tuple[float, Layout] | None = None
        for switch_on, counted in _windows(start, reached, chosen.start is not None):
            until = settings.simulation.end or float(
                np.clip(end, *np.add(_PROBE_DURATIONS, switch_on))
            )
            notes = (Note("assumption", _PROLONGED.format(end, until)),) if until > end else ()
            demands = [(_demand(rows, layout, counted), layout) for layout in layouts]
            for demand, layout in sorted(demands, key=_merit, reverse=True):
                task = demand, layout.zone_start - layout.stretch_start, until - switch_on
                speed = chosen.speed or _for_every_rate(*(h.queue_speed(*task) for h in headways))
                if speed and demand:
                    filled = _filled(settings, layout, speed, switch_on, until)
                    return Setup(filled, layout, demand, notes)
                most = (demand, layout) if most is None or demand > most[0] else most
        if reached < start + duration - 1:  # the road is empty, or half the run is over
            break
    if most is None or not most[0]:
        raise InputError(_no_stretch(chosen, reached, len(rows)))
    raise InputError(_no_demand(*most, headways[0], reached))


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


def _unequipped(settings: Settings, law: Controller) -> tuple[Settings, Controller]:
    changes: dict[str, object] = {
        "simulation": settings.simulation.model_copy(update={"seed": SUMO_DEFAULT_SEED}),
        "controller": ControllerSettings(),
        "fleet": FleetSettings(penetration=0.0),
    }
    return settings.model_copy(update=changes), Controller.load("acc")


def _begin(staged: Staged) -> float:
    if (begin := staged.settings.simulation.begin) is not None:
        return begin
    state = next(elements(staged.options.files("load-state")[0], "snapshot"))
    return float(state.get("time", "0"))


def _layouts(network: Network, rows: pl.LazyFrame, settings: Settings) -> list[Layout]:
    """Those whose queue holds up the least traffic come first, and win among equals."""
    chosen, measure, turns = settings.probe, settings.measure, Turns(network, rows)
    assert chosen
    roads = turns.plain_roads()
    if chosen.edge:
        roads = iter([turns.plain_road(chosen.edge)] if turns.use[chosen.edge] else [])
    elif measure.from_edge or measure.to_edge:
        within = find_corridor(network, rows, measure.from_edge, measure.to_edge).edges
        parts = (tuple(edge for edge in road if edge in within) for road in roads)
        roads = (part for part in parts if part and "|".join(part) in "|".join(within))
    if not chosen.edge:
        needed = SHORTEST_ROAD + max((chosen.stretch_length or 0.0) - 150.0, 0.0)
        roads = (road for road in roads if Corridor.along(network, road).length >= needed)
    candidates = sorted(islice(roads, _CANDIDATES), key=lambda road: turns.room_behind(road[0]))
    return [lay_out(network, turns.extended(road, _CONTEXT), road, chosen) for road in candidates]


def _windows(start: float, end: float, fixed: bool) -> Iterator[tuple[float, tuple[float, float]]]:
    """When the zone might be switched on, and the time over which to count the demand for that."""
    first = min(start + _COUNT, end)
    yield start, ((start + first) / 2, first)  # at first the road is still filling
    for later in np.arange(first, end - _COUNT / 2, _COUNT).tolist():
        yield start if fixed else later, (later, min(later + _COUNT, end))


def _demand(rows: pl.DataFrame, layout: Layout, times: tuple[float, float]) -> float:
    """By Edie's definition, in veh/s a lane."""
    counted = rows.lazy().filter(pl.col("time").is_between(*times, closed="left"))
    on_stretch = pl.col("distance").is_between(layout.stretch_start, layout.stretch_end)
    speeds = layout.corridor.locate(counted).filter(on_stretch).select("speed").collect()["speed"]
    instants = max(counted.select(pl.col("time").n_unique()).collect().item(), 1)
    lanes = layout.corridor.lane_counts[layout.edge]
    return float(speeds.sum()) / int(instants) / layout.stretch_length / lanes


def _merit(candidate: tuple[float, Layout]) -> float:
    demand, layout = candidate
    flow = min(demand, _AMPLE_DEMAND) * layout.corridor.lane_counts[layout.edge]
    return flow * min(layout.plain_length, _AMPLE_ROAD)


def _filled(settings: Settings, layout: Layout, speed: float, start: float, end: float) -> Settings:
    chosen = settings.probe
    assert chosen
    amplitude = round(_SWING * speed, 3) if chosen.amplitude is None else chosen.amplitude
    if amplitude >= speed:
        raise InputError(
            f"probe.amplitude is {amplitude:g} m/s, and the zone's speed {speed:g} m/s. "
            "Choose an amplitude below the speed."
        )
    probe = ProbeSettings(
        edge=layout.edge,
        position=layout.position,
        zone_length=layout.zone_length,
        stretch_length=layout.stretch_length,
        speed=speed,
        amplitude=amplitude,
        period=chosen.period or _PERIOD,
        start=start,
    )
    simulation = settings.simulation.model_copy(update={"end": end})
    return settings.model_copy(update={"probe": probe, "simulation": simulation})


def _no_stretch(chosen: ProbeSettings, time: float, rows: int) -> str:
    if chosen.edge or not rows:
        where = f"on the edge '{chosen.edge}'" if chosen.edge else "on the network"
        return (
            f"The pilot run saw no traffic {where} up to {time:g} s. Choose a busy --edge, a "
            "--begin in the busy hours, or a later --end."
        )
    return (
        f"The pilot run found no plain road of {SHORTEST_ROAD:g} m with traffic on it: one without "
        "a traffic light, a used ramp or side road, or a change in the number of lanes. "
        "Name an --edge to probe there all the same."
    )


def _no_demand(demand: float, layout: Layout, headway: _Headway, time: float) -> str:
    slowest = _SPEEDS[-1]
    scale = np.ceil(2 * headway.flow(slowest) / demand * 2) / 2
    more = f"Raise the demand, as with -- --scale {scale:g}, or choose" if scale > 1 else "Choose"
    return (
        f"No queue would form in time. Up to {time:g} s, the busiest plain stretch, at the edge "
        f"'{layout.edge}', carried {demand * PER_HOUR:,.0f} veh/h per lane, and even a queue at "
        f"{slowest * KMH:g} km/h lets {headway.flow(slowest) * PER_HOUR:,.0f} through. "
        f"{more} a --begin in the busy hours, or a later --end."
    )
