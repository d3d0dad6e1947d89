"""The paper's control problem for CasADi and IPOPT, on a fine grid. It shares no code with ours."""

import casadi as ca
import numpy as np

ETA, TD, S0 = 0.25, 1.0, 1.0
FINE = 0.02 * 1.04 ** np.arange(112)  # s, stages that add up to 40 s


def optimiser(c1, c2, two_sided, braking=4.5, pulling=2.6, free_speed=120 / 3.6, stages=FINE):
    """A function from gap, speed and leader's speed to the optimal first acceleration."""
    u, start = ca.SX.sym("u", len(stages)), ca.SX.sym("start", 3)
    gap, speed, leader = ca.vertsplit(start)
    time, cost, limited = 0.0, 0, []
    for at, step in enumerate(stages):
        v = speed + u[at] * step / 2  # at the middle of the stage
        s = gap + (leader - (speed + v) / 2) * step / 2
        change = leader - v if two_sided else ca.fmin(leader - v, 0)
        running = c1 * ca.exp(S0 / s) * change**2 + c2 * ((s - S0) / TD - v) ** 2 + u[at] ** 2 / 2
        cost += np.exp(-ETA * (time + step / 2)) * running * step
        gap, speed, time = gap + (leader - v) * step, speed + u[at] * step, time + step
        limited += [speed, gap]
    problem = {"x": u, "p": start, "f": cost, "g": ca.vertcat(*limited)}
    quiet = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False}
    solver = ca.nlpsol("horizon", "ipopt", problem, quiet)
    lowest, highest = (np.tile(pair, len(stages)) for pair in ([0, 0.2], [free_speed, np.inf]))

    def first_acceleration(gap, speed, leader):
        guess = (leader - speed) * np.exp(-np.cumsum(stages))  # one that misses the leader
        found = solver(
            x0=guess, p=[gap, speed, leader], lbx=-braking, ubx=pulling, lbg=lowest, ubg=highest
        )
        assert solver.stats()["success"]
        return float(found["x"][0])

    return first_acceleration
