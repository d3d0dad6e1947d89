"""What a run found. `summary.json` holds its format version and these fields."""

from dataclasses import dataclass, field

from sumo_rhc.cosim.plan import Collision, Status
from sumo_rhc.experiments.comparison.verdict import Comparison
from sumo_rhc.measure.traffic import Figures


@dataclass(frozen=True)
class Vehicles:
    """Counts over the whole run."""

    departed: int
    eligible: int  # of a type that may be equipped
    equipped: int
    arrived: int
    waiting: int  # due, but found no room to get in
    achieved_share: float | None  # equipped among the eligible
    discarded: int = 0  # loaded, but dropped by SUMO before they got in


@dataclass(frozen=True)
class TrafficFigures(Figures):
    """The metrics of all vehicles, and of each group apart."""

    equipped: Figures = field(default_factory=Figures)
    unequipped: Figures = field(default_factory=Figures)  # that could have been equipped
    bottleneck: str | None = None  # the edge at whose start its flows are counted
    breakdown_time: float | None = None  # s
    ineligible: Figures = field(default_factory=Figures)  # of a type that is never equipped
    groups: dict[str, Figures] = field(default_factory=dict)  # of `fleet.groups`, by name


@dataclass(frozen=True)
class Safety:
    """Counts are over the whole run. Shares are of equipped time after the warm-up."""

    collisions: int
    collisions_by_equipped: int  # an equipped car ran into the other
    teleports: int
    emergency_brakings: int  # as SUMO counts them
    law_share: float | None
    override_share: float | None
    handover_share: float | None
    off_share: float | None
    cooperating_share: float | None
    collision_events: tuple[Collision, ...]
    limited_share: float | None = None  # safety.max_deceleration bound; part of the overrides
    reason_shares: dict[str, float] = field(default_factory=dict)  # of hand-overs and time off
    impossible_brakings: int = 0  # steps in which SUMO slowed a car beyond its emergencyDecel
    solves: int = 0  # horizons that a solved law optimised
    failed_solves: int = 0


@dataclass(frozen=True)
class RunResult:
    status: Status
    reason: str | None  # why the run is not complete
    folder: str
    scenario: str
    network: str
    controller: str
    parameters: dict[str, float]
    penetration: float
    seed: int
    begin: float  # s
    end: float  # s, where the simulation stopped
    warmup: float  # s
    step_length: float  # s
    ballistic: bool
    versions: dict[str, str]
    vehicle_steps: int
    vehicles: Vehicles
    traffic: TrafficFigures
    safety: Safety
    waves: Comparison
    corridor: tuple[str, ...]  # the edges along which waves were measured
    notes: tuple[str, ...]
    network_sha256: str | None = None  # tells whether the file has changed since
