"""The platoon: a kick against the theory of its spreading, a sine against the transfer function."""

import math
from dataclasses import replace

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.comparison.conditions import KINK, dynamics_of, outside_theory
from sumo_rhc.experiments.comparison.verdict import (
    Check,
    Comparison,
    Prediction,
    paragraph,
    sentence,
    tolerance,
    verdict_of,
    what_would_settle,
)
from sumo_rhc.experiments.waves import measure_platoon, wave_of
from sumo_rhc.measure.waves.platoons import Platoon
from sumo_rhc.measure.waves.wave import Wave
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.strings import LENGTH, CarString, driver_of
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import driver_controller
from sumo_rhc.theory.gradients import has_kink
from sumo_rhc.theory.mixed import platoon_gains
from sumo_rhc.theory.waves import exact_signal_velocities, fastest_wave
from sumo_rhc.units import KMH

_GROUP = 0.5 / KMH  # tolerances
_SIGNAL = 1.5 / KMH
_GAIN, _LEAST_GAIN = 0.002, 1e-5
_LARGE = "A hard brake or a recorded profile is too large a disturbance for linear theory."


def compare_platoon(
    settings: Settings, law: Controller, string: CarString, platoon: Platoon, wave: Wave
) -> Comparison:
    """`wave` is what the platoon's field shows."""
    leader, speed = settings.platoon.leader, settings.platoon.speed
    spreading, amplification = measure_platoon(platoon, leader, settings.platoon.period)
    result = Comparison(wave, "no theory", _LARGE, amplification=amplification)
    if spreading:
        result = replace(result, measured=wave_of(spreading), spreading=spreading)
    elif leader != "sine":
        return result

    equipped, dynamics = string.equipped[1:], dynamics_of(settings)
    humans = driver_controller(driver_of(settings)), dynamics.without_hardware
    if equipped.any():
        if reason := outside_theory(settings, law):
            return replace(result, explanation=reason)
        try:
            if has_kink(law, speed):
                return replace(result, explanation=KINK, linear_theory_applies=False)
        except InputError as error:  # the platoon runs, but the law has no slopes
            return replace(result, explanation=str(error))
        if leader == "kick" and not (equipped.all() and law.uniform):
            return replace(result, explanation="No prediction covers a kick in mixed traffic.")
    result = replace(result, linear_theory_applies=True)
    if leader == "kick":
        return _kick(result, speed, *((law, dynamics) if equipped.all() else humans))

    omega = 2 * math.pi / settings.platoon.period
    cars, seed = (law, driver_of(settings), equipped.tolist()), settings.simulation.seed or 0
    gains = abs(platoon_gains(*cars, speed, omega, dynamics, seed))
    settled = [gain is not None for gain in amplification.gains[1:]]
    mean_gain = float(np.exp(np.log(gains[settled] if any(settled) else gains).mean()))
    allowed = tolerance(_GAIN, mean_gain - 1, _LEAST_GAIN)  # damping must not pass for growth
    checks = (
        Check("gain", amplification.gain, mean_gain, allowed, amplification.gain_uncertainty),
    )
    settle = what_would_settle(checks, "Set a later --end.")
    remark = "The prediction is the gain from car to car at the leader's period."
    return replace(
        result,
        verdict=verdict_of(checks),
        explanation=paragraph(sentence(amplification.reason), settle, remark),
        method="transfer function",
        checks=checks,
        predicted_gains=tuple(gains.tolist()),
    )


def _kick(result: Comparison, speed: float, law: Controller, dynamics: Dynamics) -> Comparison:
    spreading, wave = result.spreading, fastest_wave(law, speed, dynamics, LENGTH)
    assert spreading
    checks: tuple[Check, ...] = (Check("instability", spreading.instability, wave.instability),)
    if wave.group_velocity is not None:
        group, spread = spreading.group_velocity, spreading.group_velocity_uncertainty
        checks += (Check("group_velocity", group, wave.group_velocity, _GROUP, spread),)
    if exact := exact_signal_velocities(law, speed, dynamics, LENGTH):
        lower, upper = spreading.signal_velocities or (None, None)
        below, above = spreading.signal_velocity_uncertainties or (None, None)
        checks += (
            Check("lower_signal_velocity", lower, exact[0], _SIGNAL, below),
            Check("upper_signal_velocity", upper, exact[1], _SIGNAL, above),
        )
    remark = "The signal velocities are the exact ones, for SUMO's finite step."
    settle = what_would_settle(checks, "Use more cars, and set a later --end.")
    return replace(
        result,
        verdict=verdict_of(checks),
        explanation=paragraph(sentence(spreading.reason), settle, remark if exact else ""),
        predicted=Prediction(wave.phase_velocity, wave.growth_rate),
        method="linear theory",
        checks=checks,
    )
