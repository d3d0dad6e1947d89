"""The human driver of the bundled scenarios and of the mixed-traffic theory."""

from dataclasses import dataclass

import numpy as np

from sumo_rhc.control.state import Array, State


@dataclass(frozen=True)
class IdmDriver:
    """The Intelligent Driver Model as SUMO computes it, as a law."""

    acceleration: float = 1.0  # m/s²
    deceleration: float = 1.5  # m/s², comfortable
    time_gap: float = 1.2  # s
    standstill_gap: float = 2.0  # m
    free_speed: float = 120 / 3.6  # m/s
    exponent: float = 4.0
    substeps: int = 1  # into which SUMO divides a step that is longer than the type's `stepping`
    step: float = 0.0  # s

    def __call__(self, state: State) -> Array:
        gap, gained, total = state.gap, np.zeros_like(state.gap), np.zeros_like(state.gap)
        substep = self.step / self.substeps
        for _ in range(self.substeps):
            total += self._acceleration(gap, state.relative_speed - gained, state.speed + gained)
            gained = total * substep
            # SUMO lets the gap shrink but not grow, which is half the change in a small sine.
            gap = gap + (state.relative_speed - gained) * substep / 2
        return total / self.substeps

    def _acceleration(self, gap: Array, relative_speed: Array, speed: Array) -> Array:
        braking = -relative_speed / (2 * np.sqrt(self.acceleration * self.deceleration))
        desired_gap = self.standstill_gap + np.maximum(0.0, speed * (self.time_gap + braking))
        free = (np.maximum(speed, 0.0) / self.free_speed) ** self.exponent
        result: Array = self.acceleration * (1 - free - (desired_gap / gap) ** 2)
        return result
