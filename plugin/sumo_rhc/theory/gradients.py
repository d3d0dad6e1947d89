"""The slopes of a law at an equilibrium, on each side of it."""

from dataclasses import astuple, dataclass

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import State, in_following_mode
from sumo_rhc.theory.equilibrium import NoEquilibriumError, gap_ahead_of
from sumo_rhc.units import KMH

_STEP = 2.0**-15  # m or m/s; a power of two is added without rounding
_CLOSING = np.array([-1.0, -1.0, 1.0] * 2)  # shorter gap, slower leader, higher own speed


@dataclass(frozen=True)
class Gradients:
    """Slopes of a law's acceleration at an equilibrium."""

    gap: float  # 1/s²
    relative_speed: float  # 1/s
    speed: float  # 1/s
    follower_gap: float = 0.0  # 1/s²
    follower_relative_speed: float = 0.0  # 1/s
    follower_speed: float = 0.0  # 1/s

    @property
    def speed_slope(self) -> float:
        """v_e′(s_e), the rise of the equilibrium speed with the gap, in 1/s."""
        return -(self.gap + self.follower_gap) / (self.speed + self.follower_speed)

    @property
    def string_margin(self) -> float | None:
        """Right minus left side of the paper's theorem, in 1/s²: long waves decay if positive.

        None where the theorem's premise, u_v + u_vb < 0, fails.
        """
        if self.speed + self.follower_speed >= 0:
            return None
        anticipation = self.relative_speed + self.follower_relative_speed - self.follower_speed
        slope = self.speed_slope
        return slope * anticipation + (self.gap - self.follower_gap) / 2 - slope**2


@dataclass(frozen=True)
class Linearisation:
    """An equilibrium and the law's slopes around it."""

    speed: float  # m/s
    gap: float  # m
    cooperating: bool
    closing: Gradients  # closing in on the leader: the side that the paper uses
    opening: Gradients  # falling back

    @property
    def kinked(self) -> bool:
        """Whether the two sides differ, so that no linear theory holds at any amplitude."""
        return not np.allclose(astuple(self.closing), astuple(self.opening), rtol=1e-5, atol=1e-7)


def linearise(
    controller: Controller, speed: float, follower_gap: float | None = None
) -> Linearisation:
    """The law around its equilibrium at `speed`; `follower_gap` is as in `gap_ahead_of`."""
    gap = gap_ahead_of(controller, speed, follower_gap)
    behind = gap if follower_gap is None else follower_gap
    longer, free_speed = np.array(max(gap, behind)), np.array(controller.v0)
    cooperating = bool(in_following_mode(longer, free_speed, controller.td, controller.s0))

    # Axes: side, distance from the equilibrium, the value that is moved, the six values.
    moves = np.einsum("i,j,kl->ijkl", [1, -1], _STEP * np.array([0, 1, 2, 4]), np.diag(_CLOSING))
    s, dv, v, *follower = (np.array([gap, 0, speed, behind, 0, speed]) + moves).reshape(-1, 6).T
    pair = (follower[0], follower[1], follower[2]) if cooperating else None
    u = controller(State.of(s, dv, v, controller.v0, pair)).reshape(2, 4, 6)
    rise = (u - u[:, :1]) / (_STEP * np.outer([1, -1], _CLOSING)[:, None])
    slopes, coarse = 2 * rise[:, 1] - rise[:, 2] / 2, rise[:, 2] - rise[:, 3] / 4
    if not np.allclose(slopes, coarse, rtol=1e-3, atol=1e-6):
        raise NoEquilibriumError(
            f"The law '{controller.name}' jumps at its equilibrium at a speed of "
            f"{speed * KMH:.6g} km/h, so it has no slopes there. Choose another speed, or make "
            "the law continuous."
        )
    closing, opening = (Gradients(*side) for side in (slopes + 0.0).tolist())
    return Linearisation(speed, gap, cooperating, closing, opening)


def has_kink(controller: Controller, speed: float) -> bool:
    """Whether the law's slopes differ on the two sides of its equilibrium at `speed`."""
    return linearise(controller, speed).kinked
