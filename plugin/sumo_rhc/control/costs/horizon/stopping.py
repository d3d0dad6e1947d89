"""The bound that keeps a solved law able to stop.

A cost alone does not: cruising ignores the leader, and discounting puts off braking to the last.
"""

import numpy as np

from sumo_rhc.control.envelope import Envelope
from sumo_rhc.control.state import Array, Parameter, State

_PLANNED = 0.5  # of the brakes; the rest is for a leader that slows, and for slow hardware
_KEPT = 0.95  # of s0, so that small waves about a gap of s0 do not meet the bound
_LEAST_GAP = 0.05  # m, kept even if s0 is 0


def stopping_bound(state: State, wanted: Array, s0: Parameter, brakes: Parameter) -> Array:
    """The most acceleration that lets each car take on its leader's speed in time, in m/s².

    It is infinite where `wanted` is well within it. A car that is too near for its planned share
    of `brakes` brakes evenly, and harder.
    """
    step, bound = state.step, np.full(wanted.shape, np.inf)
    room = state.gap - np.maximum(_KEPT * s0, _LEAST_GAP)
    closing = np.maximum(-state.relative_speed, 0.0)
    fastest = np.maximum(step * wanted - state.relative_speed, closing)
    near = fastest * (fastest / (2 * _PLANNED * brakes) + 1.5 * step) > room
    if near.any():
        both = np.outer([_PLANNED, 1], np.broadcast_to(brakes, near.shape)[near])
        # Seen from the leader, which then stands. Of the two updates, this one brakes later.
        highest = Envelope(step, ballistic=True).bound(
            bound[near], room[near], closing[near], np.zeros(both.shape[1]), both, both
        )
        bound[near] = (highest + state.relative_speed[near]) / step
    return bound
