"""The verdict on a forced wave."""

import math
from dataclasses import replace

import numpy as np
import polars as pl

from sumo_rhc.experiments.comparison.queue_fleet import FleetReader, QueueFleet
from sumo_rhc.experiments.comparison.verdict import (
    Check,
    Comparison,
    paragraph,
    queue_tolerance,
    sentence,
    verdict_of,
    what_would_settle,
)
from sumo_rhc.experiments.probe.prediction import Forecast
from sumo_rhc.experiments.probe.result import Probe
from sumo_rhc.measure.statistics import correlated_half_width
from sumo_rhc.measure.waves.forced import Crests, Queue
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.units import KMH, PER_KM

# Tolerances of the phase velocity and of the growth:
_CLOSED_FORM = 1 / KMH, 0.3 / PER_KM
_IDENTIFIED = 2 / KMH, 0.6 / PER_KM
_DROWNED = 0.25  # share of the variance that the forced wave must explain
_NOISY = 0.5  # below this share, the queue's own waves are what widens the interval
_SMALL = 0.75  # amplitude, as a share of the queue's speed, up to which the cars keep moving
_LONGER = "Set a later --end, or pool seeds with study --probe."


def scatter_about(
    crests: Crests, queue: Queue, fleet: QueueFleet, fleets: FleetReader, forecast: Forecast
) -> tuple[float, float]:
    """The uncertainty of the differences from the prediction: in m/s, and in 1/m.

    A crest that meets more trucks than the others runs faster. That widens the interval of the
    wave's speed, but not of the difference, since the prediction is for those very trucks.
    """
    slowness = float(crests.slownesses.mean())
    left = pl.col("time") - slowness * (queue.end_position - pl.col("distance"))
    crest = ((left - queue.start_time) / crests.period).floor()
    met = fleets.by_part((queue.start_position, queue.end_position), crest)
    expected = np.array([forecast.among(met[at]) for at in range(len(crests.slownesses))])
    expected -= forecast.among(fleet)
    in_slowness, in_growth = (
        # The crests do not meet quite the vehicles of the whole queue, for which the prediction is.
        correlated_half_width(measured - changes, crests.memory) + abs(float(changes.mean()))
        for measured, changes in zip((crests.slownesses, crests.growths), expected.T, strict=True)
    )
    return in_slowness / slowness**2, in_growth


def judge(
    wave: Wave, scatter: tuple[float, float] | None, forecast: Forecast, probe: Probe
) -> Comparison:
    """The phase velocity always counts. So does a growth that differs, or that tests the law."""
    predicted, profile = forecast.prediction, probe.profile
    assert profile and probe.queue
    assert predicted.phase_velocity and predicted.spatial_growth is not None
    result = Comparison(wave, "inconclusive", "", predicted, forecast.method, probe=probe)
    drowned = (
        f"The forced wave explains only {profile.explained:.0%} of the variance of the speeds: the "
        "queue's own waves drown it. A larger probe.amplitude or a longer --period may help."
    )
    if scatter is None or profile.explained < _DROWNED:
        reason = drowned if profile.explained < _DROWNED else sentence(wave.reason)
        return replace(result, explanation=paragraph(reason, forecast.explanation))

    in_speed, in_growth = _IDENTIFIED if forecast.identified else _CLOSED_FORM
    in_speed = queue_tolerance(in_speed, predicted.phase_velocity)
    speed = Check(
        "phase_velocity",
        wave.phase_velocity,
        predicted.phase_velocity,
        in_speed,
        math.hypot(scatter[0], predicted.phase_velocity_uncertainty or 0.0),
    )
    growth = Check(
        "spatial_growth",
        wave.spatial_growth,
        predicted.spatial_growth,
        in_growth,
        math.hypot(scatter[1], predicted.spatial_growth_uncertainty or 0.0),
    )
    effect = forecast.time_gap_effect
    tests_law = effect.phase_velocity < 2 * in_speed and effect.spatial_growth > in_growth
    counted = [speed, growth] if tests_law or growth.verdict == "differs" else [speed]
    verdict = verdict_of(counted)
    large = max(profile.amplitudes) > _SMALL * probe.queue.speed
    explanation = paragraph(
        drowned if verdict == "inconclusive" and profile.explained < _NOISY else "",
        what_would_settle(counted, _LONGER),
        _on_growth(growth, tests_law),
        "The wave grows until cars stand, which is beyond linear theory." if large else "",
        forecast.explanation,
    )
    return replace(result, verdict=verdict, explanation=explanation, checks=(speed, growth))


def _on_growth(growth: Check, tests_law: bool) -> str:
    if growth.verdict == "differs":
        return "The growth DIFFERS from the prediction, which knows of no lane changes."
    if growth.agrees:
        return "The growth agrees."
    if tests_law:
        return "The growth must agree too, since the speed hardly depends on this law's time gap."
    return "The growth is inconclusive, so the verdict is on the speed alone."
