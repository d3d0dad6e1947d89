"""What a law sees."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

SENSOR_RANGE = 200.0  # m, unless `hardware.sensor_range` says otherwise


@dataclass(frozen=True)
class State:
    """The fleet's state: every array has one entry a vehicle.

    With no leader in range, `gap` is the sensor range and `relative_speed` is 0. Where a vehicle
    is not `cooperating`, its follower's values mirror its own gap and speed, at no relative speed.
    """

    gap: Array  # m, bumper to bumper
    relative_speed: Array  # m/s, the leader's speed minus one's own
    speed: Array  # m/s
    free_speed: Array  # m/s, the lower of the set speed and what the vehicle may drive here
    cooperating: Mask  # the follower is equipped too, and both are in following mode
    follower_gap: Array  # m, from the follower to this vehicle
    follower_relative_speed: Array  # m/s, one's own speed minus the follower's
    follower_speed: Array  # m/s

    @classmethod
    def of(
        cls,
        gap: ArrayLike,
        relative_speed: ArrayLike,
        speed: ArrayLike,
        free_speed: ArrayLike,
        follower: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    ) -> "State":
        """A state from numbers or arrays; `follower` is its gap, relative speed and speed."""
        values = (gap, relative_speed, speed, free_speed, *(follower or (gap, 0.0, speed)))
        s, dv, v, v0, *behind = (
            np.array(column, dtype=float, ndmin=1) for column in np.broadcast_arrays(*values)
        )
        return cls(s, dv, v, v0, np.full(s.shape, follower is not None), *behind)


# From a `State` to accelerations in m/s². Further arguments with defaults are its parameters.
Law = Callable[..., ArrayLike]


def in_following_mode(gap: Array, free_speed: Array, td: float, s0: float) -> Mask:
    """Whether the gap is at most the paper's threshold, s_f = v0 td + s0."""
    # The tolerance keeps a platoon at exactly the critical density out of rounding's hands.
    return gap <= free_speed * td + (s0 + 1e-9)
