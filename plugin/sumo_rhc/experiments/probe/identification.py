"""The response of drivers that have no closed form, from a short run on single lanes.

On each lane they follow a leader whose speed swings about the queue's. The run gets the queue's
fleet and speed and the probe's settings, and nothing of the wave that was measured.
"""

import numpy as np
import polars as pl

from sumo_rhc.cosim.swing import Swing
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.queue_fleet import Part, QueueFleet
from sumo_rhc.experiments.probe.side_run import SideRun, scratch_folder
from sumo_rhc.measure.waves.forced import measure_response
from sumo_rhc.scenario.settings import MeasureSettings, OutputSettings, Settings
from sumo_rhc.scenario.settings.probe import ProbeSettings
from sumo_rhc.scenario.single_lanes import Follower, Lanes, vehicle_name, write_lanes
from sumo_rhc.theory.spatial import long_wave_gain

_LANES = 6
_FOLLOWERS = (20, 60)  # on a lane: as many as a wave passes on the stretch, within these bounds
_LEAD_IN = 12  # followers ahead of those: on the road, too, the wave has passed some by then
_PERIODS = 4  # that are measured
_GOLDEN = (5**0.5 - 1) / 2
_SHUFFLE = 10  # places
_SETTLING = 2.0  # in the times that a wave takes along the line


def identify(fleet: QueueFleet, speed: float, period: float, probe: ProbeSettings) -> list[Part]:
    """The fleet as one part, once for each lane: their scatter is the uncertainty.

    The leaders swing about `speed` m/s with a `period` in s.
    """
    assert probe.speed and probe.amplitude and probe.stretch_length
    members = fleet.members
    shares = np.array([member.share for member in members])
    standstill, time_gap = fleet.nominal_headway
    followers = _LEAD_IN + int(np.clip(probe.stretch_length / standstill, *_FOLLOWERS))
    settled = period + _SETTLING * followers * time_gap
    end = settled + _PERIODS * period
    kinds = [
        Follower(f"t{at}", member.kind.length, np.dot(fleet.nominal_gap(member), [1.0, speed]))
        for at, member in enumerate(members)
    ]
    seed = fleet.settings.simulation.seed or 0
    lanes = Lanes(
        lines=[[kinds[at] for at in line] for line in _lines(shares, followers, seed)],
        types={f"t{at}": member.driver for at, member in enumerate(members)},
        speed=speed,
        speed_limit=fleet.speed_limit,
        distance=2 * speed * end + 1000,
        options=fleet.options | {"collision.mingap-factor": "0"},  # only contact spoils the run
    )
    leaders = tuple(vehicle_name(lane, 0) for lane in range(_LANES))
    swing = Swing(0.0, speed, speed * probe.amplitude / probe.speed, period, leaders=leaders)
    equipped = tuple(f"t{at}" for at, member in enumerate(members) if member.equipped)
    with scratch_folder() as folder:
        settings = _settings(fleet.settings, str(write_lanes(lanes, folder)), equipped)
        outcome, rows = SideRun(settings, fleet.law, folder).until(end, swing)
    if outcome.fleet.collisions or outcome.fleet.teleports:
        raise InputError("On a single lane these drivers collide, so their response is unknown.")

    rows, parts = rows.filter(pl.col("time") >= settled).sort("time"), []
    for lane in range(_LANES):
        places = {vehicle_name(lane, place): place for place in range(_LEAD_IN, followers + 1)}
        line = rows.filter(pl.col("vehicle").is_in(list(places)))
        line = line.sort("time", pl.col("vehicle").cast(pl.String).replace_strict(places))
        times, positions, speeds = (
            line[name].to_numpy().reshape(-1, len(places)) for name in ("time", "position", "speed")
        )
        found = measure_response(times[:, 0], positions, speeds, period)
        gain = long_wave_gain(found.log_gain, period)
        parts.append(Part(float(shares.sum()), found.spacing, gain))
    return parts


def _lines(shares: np.ndarray, followers: int, seed: int) -> list[list[int]]:
    """Which member each follower is: every part of every lane has nearly the queue's shares."""
    # Steps of the golden ratio spread the kinds evenly; shuffling neighbours undoes the order.
    random = np.random.default_rng(seed)
    places = np.arange(followers) + _SHUFFLE * random.random((_LANES, followers))
    draws = (np.arange(_LANES)[:, None] / _LANES + places.argsort() * _GOLDEN) % 1
    return list(np.searchsorted(shares.cumsum() / shares.sum(), draws).tolist())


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
