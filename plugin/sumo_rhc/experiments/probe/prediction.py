"""What the theory says of a forced wave in the queue of a given fleet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.fleet import MeanResponse, QueueFleet, mean_of
from sumo_rhc.experiments.comparison.verdict import WRONG_TIME_GAP, Prediction, paragraph
from sumo_rhc.experiments.probe.identification import identify
from sumo_rhc.measure.statistics import half_width
from sumo_rhc.scenario.settings import ProbeSettings
from sumo_rhc.theory.spatial import SpatialWave, spatial_wave

_NEAR_PERIOD = 0.1
_IN_CLOSED_FORM = "The prediction is linear theory in closed form, for the fleet in the queue."
_IDENTIFIED = "So the response of the fleet in the queue was identified in a run on single lanes."


class CrestStep(NamedTuple):
    """How one vehicle passes a crest on."""

    time: float  # s
    way: float  # m, upstream
    growth: float  # of the amplitude's logarithm


@dataclass(frozen=True)
class ForcedPrediction:
    prediction: Prediction
    method: str
    explanation: str
    identified: bool  # on single lanes, and not in closed form
    crest_steps: Mapping[tuple[str, bool], CrestStep]  # by `FleetMember.key`
    # How far a wrong time gap in the law's closed form would move the prediction:
    time_gap_effect: SpatialWave

    def among(self, fleet: QueueFleet) -> tuple[float, float]:
        """Roughly, the slowness in s/m and the growth in 1/m at other shares of these members."""
        members = [member for member in fleet.members if member.key in self.crest_steps]
        shares = np.array([member.share for member in members])
        time, way, growth = shares @ np.array([self.crest_steps[each.key] for each in members])
        return time / way, growth / way


def predict(fleet: QueueFleet, speed: float, probe: ProbeSettings) -> ForcedPrediction:
    """For a queue at `speed` m/s. Raises `InputError` where the theory has no such wave.

    If any driver lacks a closed form, the whole mix is identified: what such a driver does
    depends on who is ahead, and its own noise feeds the others.
    """
    assert probe.period
    standstill, time_gap = fleet.nominal_headway
    period_met = _period_met(probe.period, speed, standstill / time_gap)
    lanes: list[MeanResponse] = []
    if any(fleet.obstacle(member, speed) for member in fleet.members):
        for _ in range(2):  # again if they are far from their nominal gaps
            lanes, tried = identify(fleet, speed, period_met, probe), period_met
            wave = _wave(lanes, speed, probe.period)
            period_met = _period_met(probe.period, speed, abs(wave.phase_velocity))
            if abs(period_met / tried - 1) < _NEAR_PERIOD:
                break
    return predict_from(fleet, lanes, speed, probe.period, period_met)


def predict_from(
    fleet: QueueFleet, lanes: Sequence[MeanResponse], speed: float, period: float, period_met: float
) -> ForcedPrediction:
    """From the `lanes` that were identified, or with none from the closed forms.

    The crests pass a fixed place every `period` s, and a vehicle every `period_met` s.
    """
    obstacles = [fleet.obstacle(member, speed) for member in fleet.members]
    derived = [m for m, obstacle in zip(fleet.members, obstacles, strict=True) if not obstacle]
    known = fleet.closed_form(derived, speed)
    found = _wave(lanes or known, speed, period)
    prediction = Prediction(found.phase_velocity, spatial_growth=found.spatial_growth)
    method, explanation = "linear theory", _IN_CLOSED_FORM
    others: list[MeanResponse] = []  # the mix stands in for those without a closed form
    if each := [_wave([lane], speed, period) for lane in lanes]:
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
            _wave([*changed.closed_form(derived, speed), *others], speed, period)
            for changed in map(fleet.with_laws_time_gap, (1.0, WRONG_TIME_GAP))
        )
    except InputError:  # so wrong a law would not pass for this one
        right = wrong = found
    effect = SpatialWave(
        abs(wrong.phase_velocity - right.phase_velocity),
        abs(wrong.spatial_growth - right.spatial_growth),
    )
    closed_forms = {member.key: response for member, response in zip(derived, known, strict=True)}
    omega, steps = math.tau / period_met, {}
    for member in fleet.members:
        response = closed_forms.get(member.key)
        gain = (response or others[0]).log_gain(1j * omega)
        if response:
            delay = -gain.imag / omega
            steps[member.key] = CrestStep(delay, response.spacing - speed * delay, gain.real)
        else:  # it has its nominal gap, and the growth of the mix
            gap, delay = fleet.nominal_gap(member)
            steps[member.key] = CrestStep(delay, gap + member.kind.length, gain.real)
    return ForcedPrediction(prediction, method, explanation, bool(lanes), steps, effect)


def _wave(responses: Sequence[MeanResponse], speed: float, period: float) -> SpatialWave:
    mean = mean_of(responses)
    return spatial_wave(mean.log_gain, mean.spacing, speed, period)


def _period_met(period: float, speed: float, wave_speed: float) -> float:
    """Driving into a wave, a vehicle meets its crests more often than a fixed place does."""
    return period / (1 + speed / wave_speed)
