"""A whole plug-in: Helly's linear law, for the simulation and the theory alike.

sumo-rhc run ring --controller examples/helly.py:helly --set controller.td=1.5
"""


def helly(state, td=1.2, s0=2.0):
    return 0.5 * state.relative_speed + 0.1 * (state.gap - s0 - td * state.speed)
