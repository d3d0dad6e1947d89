"""The response of drivers that have no closed form, from a short run on single lanes.

On each lane they follow a leader whose speed swings about the queue's. The run gets the queue's
fleet and speed and the probe's settings, and nothing of the wave that was measured.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from sumo_rhc.cosim.swing import Swing
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.fleet import MeanResponse, QueueFleet
from sumo_rhc.experiments.probe.side_run import SideRun, scratch_folder
from sumo_rhc.measure.waves.forced import measure_response
from sumo_rhc.scenario.settings import MeasureSettings, OutputSettings, ProbeSettings, Settings
from sumo_rhc.scenario.strings import LENGTH, RoadWriter
from sumo_rhc.theory.spatial import long_wave_gain

_LANES = 6
_FOLLOWERS = (20, 60)  # on a lane: as many as a wave passes on the stretch, within these bounds
_LEAD_IN = 12  # followers ahead of those: on the road, too, the wave has passed some by then
_PERIODS = 4  # that are measured
_GOLDEN = (5**0.5 - 1) / 2
_SHUFFLE = 10  # places
_SETTLING = 2.0  # in the times that a wave takes along the line


@dataclass(frozen=True)
class SingleLanes:
    members: list[list[int]]  # [lane][follower]: which of the fleet's it is
    swing: Swing  # of the leaders
    settled: float  # s, when the measurement starts
    end: float  # s


def identify(
    fleet: QueueFleet, speed: float, period: float, probe: ProbeSettings
) -> list[MeanResponse]:
    """The whole fleet's response, once for each lane: their scatter is the uncertainty.

    The leaders swing about `speed` m/s with a `period` in s.
    """
    lanes = single_lanes(fleet, speed, period, probe)
    with scratch_folder() as folder:
        settings = write_lanes(fleet, lanes, folder)
        outcome, rows = SideRun(settings, fleet.law, folder).until(lanes.end, lanes.swing)
    if outcome.fleet.collisions or outcome.fleet.teleports:
        raise InputError("On a single lane these drivers collide, so their response is unknown.")

    rows, responses = rows.filter(pl.col("time") >= lanes.settled), []
    for lane, line in enumerate(lanes.members):
        places = {_name(lane, place): place for place in range(_LEAD_IN, len(line) + 1)}
        own = rows.filter(pl.col("vehicle").is_in(list(places)))
        own = own.sort("time", pl.col("vehicle").cast(pl.String).replace_strict(places))
        times, positions, speeds = (
            own[name].to_numpy().reshape(-1, len(places)) for name in ("time", "position", "speed")
        )
        found = measure_response(times[:, 0], positions, speeds, period)
        responses.append(MeanResponse(1.0, found.spacing, long_wave_gain(found.log_gain, period)))
    return responses


def single_lanes(
    fleet: QueueFleet, speed: float, period: float, probe: ProbeSettings
) -> SingleLanes:
    """Every part of every lane has nearly the queue's shares."""
    assert probe.speed and probe.amplitude and probe.stretch_length
    standstill, time_gap = fleet.nominal_headway
    followers = _LEAD_IN + int(np.clip(probe.stretch_length / standstill, *_FOLLOWERS))
    # Steps of the golden ratio spread the kinds evenly; shuffling neighbours undoes the order.
    random = np.random.default_rng(fleet.settings.simulation.seed or 0)
    places = np.arange(followers) + _SHUFFLE * random.random((_LANES, followers))
    draws = (np.arange(_LANES)[:, None] / _LANES + places.argsort() * _GOLDEN) % 1
    shares = np.array([member.share for member in fleet.members])
    members = np.searchsorted(shares.cumsum() / shares.sum(), draws).tolist()
    leaders = tuple(_name(lane, 0) for lane in range(_LANES))
    swing = Swing(0.0, speed, speed * probe.amplitude / probe.speed, period, leaders=leaders)
    settled = period + _SETTLING * followers * time_gap
    return SingleLanes(members, swing, settled, settled + _PERIODS * period)


def _name(lane: int, place: int) -> str:
    """Place 0 is the leader's."""
    return f"{lane}.{place}"


def write_lanes(fleet: QueueFleet, lanes: SingleLanes, folder: Path) -> Settings:
    """Returns the settings that run them."""
    speed, road = lanes.swing.speed, RoadWriter(0.0)
    leader = {"sigma": 0, "speedFactor": 2, "speedDev": 0, "carFollowModel": "Krauss"}
    road.add_type("leader", leader | {"length": LENGTH})
    kinds = []  # each with its length and its gap, in m
    for at, member in enumerate(fleet.members):
        road.add_type(f"t{at}", member.driver.attributes, member.driver.parameters)
        standstill, time_gap = fleet.nominal_gap(member)
        kinds.append((f"t{at}", member.kind.length, standstill + time_gap * speed))
    for lane, members in enumerate(lanes.members):
        line = [kinds[at] for at in members]
        front = sum(length + gap for _, length, gap in line) + 100
        end = front + 2 * speed * lanes.end + 1000
        road.add_lane(str(lane), [np.array([[0, lane], [end, lane]])], end, fleet.speed_limit)
        for place, (kind, length, gap) in enumerate([("leader", LENGTH, 0.0), *line]):
            front -= gap
            road.add_vehicle(_name(lane, place), kind, str(lane), front, speed)
            front -= length
    options = fleet.options | {"collision.mingap-factor": "0"}  # only contact spoils the run
    equipped = tuple(f"t{at}" for at, member in enumerate(fleet.members) if member.equipped)
    return _settings(fleet.settings, str(road.write_scenario(folder, options)), equipped)


def _settings(road: Settings, config: str, equipped: tuple[str, ...]) -> Settings:
    everywhere = {"types": equipped, "edges": (), "min_speed_limit": 0.0}
    changes = {
        "scenario": config,
        "fleet": road.fleet.model_copy(update=everywhere | {"penetration": float(bool(equipped))}),
        "simulation": road.simulation.model_copy(
            update={"begin": 0.0, "end": None, "sumo_options": ()}
        ),
        "measure": MeasureSettings(),
        "output": OutputSettings(),
    }
    return road.model_copy(update=changes)
