"""What a comparison of measurement and prediction holds."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from sumo_rhc.measure.wave import Wave

if TYPE_CHECKING:  # their modules are slow to import, and a run without trajectories needs none
    from sumo_rhc.measure.open_road import Spreading
    from sumo_rhc.measure.platoons import Amplification
    from sumo_rhc.measure.waves import Stretch

Verdict = Literal["agrees", "differs", "no theory", "no wave"]


@dataclass(frozen=True)
class Prediction:
    phase_velocity: float | None = None  # m/s, in the road's frame
    growth_rate: float | None = None  # 1/s


@dataclass(frozen=True)
class Check:
    """One quantity, measured and predicted. A class has no tolerance: it must be the same."""

    quantity: str
    measured: float | str | None
    predicted: float | str
    tolerance: float | None = None

    @property
    def agrees(self) -> bool:
        if isinstance(self.measured, float) and isinstance(self.predicted, float):
            return abs(self.measured - self.predicted) <= (self.tolerance or 0.0)
        return self.measured == self.predicted


@dataclass(frozen=True)
class Comparison:
    measured: Wave
    verdict: Verdict
    explanation: str
    predicted: Prediction = field(default_factory=Prediction)
    method: str | None = None  # where `predicted` comes from
    checks: tuple[Check, ...] = ()
    linear_theory_applies: bool | None = None  # false for a law with a kink
    # On a ring, the paper's linear theory, whether it applies or not:
    linear_finite_step: Prediction | None = None
    linear_continuous: Prediction | None = None
    # In a platoon:
    spreading: Spreading | None = None
    amplification: Amplification | None = None
    predicted_gains: tuple[float, ...] = ()  # of the leader's sine, over the car ahead
    # On any other road. The fields above are those of the largest stretch that has a wave.
    stretch: Stretch | None = None
    stretches: tuple[Comparison, ...] = ()


def verdict_of(checks: tuple[Check, ...]) -> Verdict:
    if all(check.measured is None for check in checks):
        return "no wave"
    return "agrees" if all(check.agrees for check in checks) else "differs"


def sentence(text: str | None) -> str:
    """A measurement's reason as a sentence of its own."""
    return f"{text[0].upper()}{text[1:].rstrip('.')}." if text else ""
