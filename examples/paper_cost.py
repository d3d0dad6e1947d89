"""The paper's ACC, derived from its running cost.

sumo-rhc theory --controller examples/paper_cost.py:paper_acc --set controller.c1=0.15
"""

from sympy import Min, exp

from sumo_rhc import from_cost


@from_cost
def paper_acc(state, acceleration, c1=0.1, c2=0.001, eta=0.25, td=1.0, s0=1.0):
    safety = c1 * exp(s0 / state.gap) * Min(state.relative_speed, 0) ** 2
    efficiency = c2 * ((state.gap - s0) / td - state.speed) ** 2
    cruising = c2 * (1 + 2 / (eta * td)) * (state.free_speed - state.speed) ** 2
    comfort = acceleration**2 / 2
    return safety + efficiency + comfort, cruising + comfort
