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


@dataclass(frozen=True)
class TrafficFigures(Figures):
    """The figures of all vehicles, and of the two groups apart."""

    equipped: Figures = field(default_factory=Figures)
    unequipped: Figures = field(default_factory=Figures)
    bottleneck: str | None = None  # the edge at whose start its flows are counted
    breakdown_time: float | None = None  # s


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
