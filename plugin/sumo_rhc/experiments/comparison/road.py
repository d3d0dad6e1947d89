"""Any other road: each congested stretch, against the prediction for its mean state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.idm import IdmDriver
from sumo_rhc.cosim.plan import VehicleKind
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.conditions import KINK, dynamics_of, outside_theory
from sumo_rhc.experiments.comparison.verdict import (
    Check,
    Comparison,
    Prediction,
    sentence,
    verdict_of,
)
from sumo_rhc.measure.fields import Field
from sumo_rhc.measure.waves import Stretch, congested_stretches, measure_waves
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.theory.gradients import has_kink
from sumo_rhc.theory.mixed import mixed_kinematic_speed, mixed_wave
from sumo_rhc.units import KMH

_TOLERANCE = 3 / KMH
_MOST_STRETCHES = 8
_NEGLIGIBLE = 0.05  # share of the vehicles that may lie outside the theory
_MOSTLY_LAW = 0.25  # share of equipped time that the envelope and SUMO may drive


@dataclass(frozen=True)
class Population:
    """The vehicles of a run, as the theory sees them."""

    length: float  # m, the mean of all
    driver: IdmDriver  # the mean of the unequipped
    other_models: Mapping[str, float]  # share of the unequipped, by model other than IDM

    @classmethod
    def of(
        cls, kinds: Sequence[VehicleKind], models: Mapping[str, str], default: str
    ) -> "Population":
        def mean(name: str, among: Sequence[VehicleKind]) -> float:
            return float(
                np.average([getattr(k, name) for k in among], weights=[k.count for k in among])
            )

        humans = [kind for kind in kinds if not kind.equipped]
        names = ("acceleration", "deceleration", "time_gap", "min_gap", "max_speed")
        driver = IdmDriver(*(mean(name, humans) for name in names)) if humans else IdmDriver()
        others: dict[str, float] = {}
        for kind in humans:
            if (model := models.get(kind.type, default)) != "IDM":
                others[model] = others.get(model, 0.0) + kind.count / sum(k.count for k in humans)
        return cls(mean("length", kinds), driver, others)


def compare_road(
    settings: Settings, law: Controller, population: Population, field: Field
) -> Comparison:
    stretches = tuple(
        _compare_stretch(settings, law, population, field, stretch)
        for stretch in congested_stretches(field)[:_MOST_STRETCHES]
    )
    if not stretches:
        wave = measure_waves(field)
        explanation = f"The corridor has no congestion. {sentence(wave.reason)}".strip()
        return Comparison(wave, "no wave" if wave.reason else "no theory", explanation)
    with_wave = (each for each in stretches if each.measured.phase_velocity is not None)
    return replace(next(with_wave, stretches[0]), stretches=stretches)


def _compare_stretch(
    settings: Settings, law: Controller, population: Population, field: Field, stretch: Stretch
) -> Comparison:
    wave, share = stretch.wave, min(stretch.equipped_share or 0.0, 1.0)
    if wave.phase_velocity is None:
        return Comparison(wave, "no wave", sentence(wave.reason), stretch=stretch)
    result = Comparison(wave, "no theory", "", stretch=stretch)
    if reason := _obstacle(settings, law, population, stretch, share):
        return replace(result, explanation=reason)

    driver, length = population.driver, population.length
    if field.speed_limit is not None:
        within = (field.positions >= stretch.start_position) & (
            field.positions <= stretch.end_position
        )
        limit = float(field.speed_limit[within].mean())
        law = law.with_parameters({"v0": min(law.v0, limit)})
        driver = replace(driver, free_speed=min(driver.free_speed, limit))
    try:
        if stretch.developed:
            method, remark = "kinematic speed", "These are developed jams, outside linear theory."
            predicted = Prediction(mixed_kinematic_speed(law, driver, share, length))
        elif share > _NEGLIGIBLE and has_kink(law, stretch.mean_speed):
            return replace(result, explanation=KINK, linear_theory_applies=False)
        else:
            state = law, driver, share, stretch.mean_speed, dynamics_of(settings), length
            small = mixed_wave(*state, period=wave.period) if wave.period else None
            which = "of the measured period" if small else "that grows fastest"
            small = small or mixed_wave(*state)
            assert small
            method = "linear theory"
            remark = f"These are small oscillations. The prediction is for the wave {which}."
            predicted = Prediction(small.phase_velocity, small.growth_rate)
    except InputError as error:
        return replace(result, explanation=f"The theory has no state like this one. {error}")
    assert predicted.phase_velocity is not None
    checks = (Check("phase_velocity", wave.phase_velocity, predicted.phase_velocity, _TOLERANCE),)
    return replace(
        result,
        verdict=verdict_of(checks),
        explanation=remark,
        predicted=predicted,
        method=method,
        checks=checks,
    )


def _obstacle(
    settings: Settings, law: Controller, population: Population, stretch: Stretch, share: float
) -> str | None:
    if (other := (1 - share) * sum(population.other_models.values())) > _NEGLIGIBLE:
        return (
            f"No prediction applies: about {other:.0%} of the vehicles here follow SUMO's "
            f"{' and '.join(population.other_models)} model, and the theory covers only IDM."
        )
    if share <= _NEGLIGIBLE:
        return None
    if (not_law := stretch.override_share or 0.0) > _MOSTLY_LAW:
        return (
            f"No prediction applies: the envelope or SUMO drove the equipped cars for "
            f"{not_law:.0%} of their time here."
        )
    return outside_theory(settings, law)
