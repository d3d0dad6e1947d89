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

    def __call__(self, state: State) -> Array:
        braking = -state.relative_speed / (2 * np.sqrt(self.acceleration * self.deceleration))
        desired_gap = self.standstill_gap + np.maximum(0.0, state.speed * (self.time_gap + braking))
        free = (state.speed / self.free_speed) ** self.exponent
        result: Array = self.acceleration * (1 - free - (desired_gap / state.gap) ** 2)
        return result
