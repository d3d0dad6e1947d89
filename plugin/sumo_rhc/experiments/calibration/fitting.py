"""The parameters with which the simulated car keeps closest to the recorded one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import differential_evolution, least_squares

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array
from sumo_rhc.experiments.calibration.followers import Episode, coarser, in_windows
from sumo_rhc.experiments.calibration.simulation import Misfit, simulate
from sumo_rhc.experiments.calibration.unknowns import Unknown
from sumo_rhc.measure.statistics import jackknife_half_width

_WINDOW = 60.0  # s
_SEARCH_STEP = 0.4  # s
_SEARCH_WINDOWS = 12  # at most, spread over the record
_GENERATIONS = 20
_GOOD_ENOUGH = 3e-4  # a smaller relative gain ends the refinement
_NUDGE = 1e-6
_BLOCKS = 10  # of the record, each left out in turn


@dataclass(frozen=True)
class Minimum:
    """Of the cost, and how well the record determines where it lies."""

    fractions: Array  # from 0 to 1 in the range of each unknown
    half_widths: Array  # of their 95% intervals, on the same scale
    covariance: Array  # if the misses were independent

    @property
    def correlations(self) -> Array:
        deviations = np.sqrt(self.covariance.diagonal())
        return np.asarray(self.covariance / np.outer(deviations, deviations))

    def others_given(self, index: int, fraction: float) -> Array:
        """Where the other unknowns go, to first order, if this one is moved to `fraction`."""
        shifts = self.covariance[index] / self.covariance[index, index]
        return np.delete(self.fractions + shifts * (fraction - self.fractions[index]), index)


@dataclass(frozen=True)
class FitProblem:
    """One follower's episodes, and what is to be found from them."""

    law: Controller
    unknowns: Sequence[Unknown]
    fixed: Mapping[str, float]
    episodes: Sequence[Episode]
    step: float
    tick: Callable[[], None]  # called for each simulation

    def in_windows(self) -> "FitProblem":
        """Many short simulations at once take a fraction of the time of one long one."""
        return replace(
            self, episodes=in_windows(self.episodes, round(_WINDOW / self.step), self.step)
        )

    def values(self, fractions: Array) -> dict[str, Array]:
        """From `fractions[unknown, candidate]`."""
        fixed = {key: np.full(fractions.shape[1], value) for key, value in self.fixed.items()}
        return fixed | {
            u.key: u.value(row) for u, row in zip(self.unknowns, fractions, strict=True)
        }

    def search(self) -> Array:
        """Roughly the best fractions in all the ranges, found with long steps."""
        factor = max(1, round(_SEARCH_STEP / self.step))
        some = self.episodes[:: math.ceil(len(self.episodes) / _SEARCH_WINDOWS)]
        rough = replace(self, episodes=[coarser(e, factor) for e in some], step=factor * self.step)
        found = differential_evolution(
            lambda fractions: rough._misfit(fractions).costs(),
            [(0.0, 1.0)] * len(self.unknowns),
            maxiter=_GENERATIONS,
            popsize=15,
            tol=0,
            atol=0.01,
            recombination=0.9,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=0,
        )
        return np.asarray(found.x)

    def refine(self, start: Array) -> Minimum:
        """The nearest minimum, and how well the record determines it."""

        @lru_cache(maxsize=2)
        def around(*fractions: float) -> Misfit:
            """At these fractions and then a nudge along each, from one simulation."""
            nudges = _NUDGE * np.eye(len(fractions), len(fractions) + 1, 1)
            return self._misfit(np.array(fractions)[:, None] + nudges)

        fractions = start.clip(0.001, 0.999)
        for _ in range(4):
            scale = around(*fractions).errors()[0]
            fractions = least_squares(
                lambda x, scale=scale: around(*x).residuals(scale)[0],
                fractions,
                lambda x, scale=scale: _slopes(around(*x).residuals(scale)),
                bounds=(0.0, 1 - _NUDGE),
                ftol=_GOOD_ENOUGH,
                xtol=1e-4,
                max_nfev=15,
            ).x
            if np.ptp(np.log(around(*fractions).errors()[0] / scale)) < 0.1:  # the weights hold
                break
        return _with_intervals(fractions, around(*fractions))

    def _misfit(self, fractions: Array) -> Misfit:
        self.tick()
        simulated = simulate(self.law, self.values(fractions), self.episodes, self.step)
        return Misfit.of(simulated, self.episodes)


def _slopes(residuals: Array) -> Array:
    return np.asarray((residuals[1:] - residuals[0]).T / _NUDGE)


def _with_intervals(fractions: Array, around: Misfit) -> Minimum:
    """With intervals from the jackknife over blocks of time.

    A real car's misses last for many seconds, so the usual formula for independent ones gives
    intervals that are far too narrow.
    """
    scale = around.errors()[0]

    def step_to_minimum(part: Misfit) -> tuple[Array, Array]:
        slopes = _slopes(residuals := part.residuals(scale))
        information = slopes.T @ slopes
        information += np.diag(1e-12 * information.diagonal() + 1e-6)  # some may have no effect
        covariance = np.asarray(np.linalg.inv(information), float)
        return -covariance @ slopes.T @ residuals[0], covariance

    covariance = step_to_minimum(around)[1]
    shifts = np.array([step_to_minimum(part)[0] for part in around.less_each_block(_BLOCKS)])
    jackknife = [jackknife_half_width(each) for each in shifts.T]
    return Minimum(fractions, np.maximum(jackknife, 2 * np.sqrt(covariance.diagonal())), covariance)
