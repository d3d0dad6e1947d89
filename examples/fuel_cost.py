"""An ACC law that also saves fuel, derived from its running cost.

sumo-rhc theory --controller examples/fuel_cost.py:eco_acc --set controller.c_fuel=0.05
"""

from sympy import Min, exp

from sumo_rhc import from_cost

ROLLING = 0.12  # m/s², rolling resistance for each kg
DRAG = 0.00027  # 1/m, air drag for each kg and (m/s)²


@from_cost
def eco_acc(state, acceleration, c1=0.1, c2=0.001, c_fuel=0.01, eta=0.25, td=1.0, s0=1.0):
    gap, speed = state.gap, state.speed
    # Fuel goes with the power, in W/kg, that the car loses to the road and the air.
    fuel = c_fuel * speed * (ROLLING + DRAG * speed**2)
    comfort = acceleration**2 / 2

    safety = c1 * exp(s0 / gap) * Min(state.relative_speed, 0) ** 2
    following = safety + c2 * ((gap - s0) / td - speed) ** 2
    cruising = c2 * (1 + 2 / (eta * td)) * (state.free_speed - speed) ** 2
    return following + fuel + comfort, cruising + fuel + comfort


if __name__ == "__main__":
    print(eco_acc.formula)
