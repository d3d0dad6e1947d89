"""What the theory says of a forced wave in the queue of a given fleet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.queue_fleet import Part, QueueFleet, mean_of
from sumo_rhc.experiments.comparison.verdict import WRONG_TIME_GAP, Prediction, paragraph
from sumo_rhc.experiments.probe.identification import identify
from sumo_rhc.measure.statistics import half_width
from sumo_rhc.scenario.settings.probe import ProbeSettings
from sumo_rhc.theory.spatial import SpatialWave, spatial_wave

_NEAR_PERIOD = 0.1
_IN_CLOSED_FORM = "The prediction is linear theory in closed form, for the fleet in the queue."
_IDENTIFIED = "So the response of the fleet in the queue was identified in a run on single lanes."


class Relay(NamedTuple):
    """How one vehicle passes a crest on."""

    time: float  # s
    way: float  # m, upstream
    growth: float  # of the amplitude's logarithm


@dataclass(frozen=True)
class Forecast:
    prediction: Prediction
    method: str
    explanation: str
    identified: bool  # on single lanes, and not in closed form
    relays: Mapping[tuple[str, bool], Relay]  # by `Member.key`
    # How far a wrong time gap in the law's closed form would move the prediction:
    time_gap_effect: SpatialWave

    def among(self, fleet: QueueFleet) -> tuple[float, float]:
        """Roughly, the slowness in s/m and the growth in 1/m at other shares of these members."""
        members = [member for member in fleet.members if member.key in self.relays]
        shares = np.array([member.share for member in members])
        time, way, growth = shares @ np.array([self.relays[member.key] for member in members])
        return time / way, growth / way


def predict(fleet: QueueFleet, speed: float, probe: ProbeSettings) -> Forecast:
    """For a queue at `speed` m/s. Raises `InputError` where the theory has no such wave.

    If any driver lacks a closed form, the whole mix is identified: what such a driver does
    depends on who is ahead, and its own noise feeds the others.
    """
    obstacles = [fleet.obstacle(member, speed) for member in fleet.members]
    derived = [m for m, obstacle in zip(fleet.members, obstacles, strict=True) if not obstacle]
    known = fleet.closed_form(derived, speed)
    assert probe.period
    standstill, time_gap = fleet.nominal_headway
    period = _period_met(probe.period, speed, -standstill / time_gap)

    def wave(parts: Sequence[Part]) -> SpatialWave:
        assert probe.period
        mean = mean_of(parts)
        return spatial_wave(mean.log_gain, mean.spacing, speed, probe.period)

    lanes: list[Part] = []
    for _ in range(2 if any(obstacles) else 0):  # again if they are far from their nominal gaps
        lanes, tried = identify(fleet, speed, period, probe), period
        period = _period_met(probe.period, speed, wave(lanes).phase_velocity)
        if abs(period / tried - 1) < _NEAR_PERIOD:
            break
    found = wave(lanes or known)
    prediction = Prediction(found.phase_velocity, spatial_growth=found.spatial_growth)
    method, explanation = "linear theory", _IN_CLOSED_FORM
    others: list[Part] = []  # the mix stands in for those without a closed form
    if each := [wave([lane]) for lane in lanes]:
        prediction = replace(
            prediction,
            phase_velocity_uncertainty=half_width([lane.phase_velocity for lane in each]),
            spatial_growth_uncertainty=half_width([lane.spatial_growth for lane in each]),
        )
        method = "identified response"
        explanation = paragraph(*dict.fromkeys(filter(None, obstacles)), _IDENTIFIED)
        others = [replace(mean_of(lanes), share=1 - sum(member.share for member in derived))]

    try:
        right, wrong = (
            wave([*fleet.with_laws_time_gap(factor).closed_form(derived, speed), *others])
            for factor in (1.0, WRONG_TIME_GAP)
        )
    except InputError:  # so wrong a law would not pass for this one
        right = wrong = found
    effect = SpatialWave(
        abs(wrong.phase_velocity - right.phase_velocity),
        abs(wrong.spatial_growth - right.spatial_growth),
    )
    parts = {member.key: part for member, part in zip(derived, known, strict=True)}
    relays = _relays(fleet, parts, others, speed, math.tau / period)
    return Forecast(prediction, method, explanation, bool(lanes), relays, effect)


def _relays(
    fleet: QueueFleet,
    closed_forms: Mapping[tuple[str, bool], Part],
    others: Sequence[Part],
    speed: float,
    omega: float,
) -> dict[tuple[str, bool], Relay]:
    """A member without a closed form has its nominal gap, and the growth of `others`."""
    relays = {}
    for member in fleet.members:
        if part := closed_forms.get(member.key):
            gain = part.log_gain(1j * omega)
            delay = -gain.imag / omega
            relays[member.key] = Relay(delay, part.spacing - speed * delay, gain.real)
        else:
            gap, delay = fleet.nominal_gap(member)
            growth = others[0].log_gain(1j * omega).real
            relays[member.key] = Relay(delay, gap + member.kind.length, growth)
    return relays


def _period_met(period: float, speed: float, phase_velocity: float) -> float:
    """Driving into a wave, a vehicle meets its crests more often than a fixed place does."""
    return period / (1 + speed / abs(phase_velocity))
