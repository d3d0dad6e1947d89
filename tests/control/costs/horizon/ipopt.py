"""The paper's control problem for CasADi and IPOPT, on a fine grid. It shares no code with ours."""

import casadi as ca
import numpy as np

ETA, TD, S0, V0 = 0.25, 1.0, 1.0, 120 / 3.6
FINE = 0.02 * 1.04 ** np.arange(112)  # s, stages that add up to 40 s


def optimiser(c1, c2, two_sided, braking=4.5, pulling=2.6, stages=FINE, follower=None):
    """A function from gap, speed and leader's speed to the optimal first acceleration.

    `follower` is the gap and the speed of a car behind, whose cost counts too.
    """

    def following(gap, change, speed):
        change = change if two_sided else ca.fmin(change, 0)
        return c1 * ca.exp(S0 / gap) * change**2 + c2 * ((gap - S0) / TD - speed) ** 2

    u, start = ca.SX.sym("u", len(stages)), ca.SX.sym("start", 3)
    gap, speed, leader = ca.vertsplit(start)
    time, cost, limited = 0.0, 0, []
    for at, step in enumerate(stages):
        v = speed + u[at] * step / 2  # at the middle of the stage
        s = gap + (leader - (speed + v) / 2) * step / 2
        running = following(s, leader - v, v) + u[at] ** 2 / 2
        if follower:
            between = start[0] + follower[0] + (leader - follower[1]) * (time + step / 2)
            running += following(between - s, v - follower[1], follower[1])
            limited += [v, between - s]
        cost += np.exp(-ETA * (time + step / 2)) * running * step
        gap, speed, time = gap + (leader - v) * step, speed + u[at] * step, time + step
        limited += [speed, gap]
    problem = {"x": u, "p": start, "f": cost, "g": ca.vertcat(*limited)}
    quiet = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False}
    solver = ca.nlpsol("horizon", "ipopt", problem, quiet)
    lowest, highest = (np.resize(pair, len(limited)) for pair in ([0, 0.2], [V0, np.inf]))

    def first_acceleration(gap, speed, leader):
        guess = (leader - speed) * np.exp(-np.cumsum(stages))  # one that misses the leader
        found = solver(
            x0=guess, p=[gap, speed, leader], lbx=-braking, ubx=pulling, lbg=lowest, ubg=highest
        )
        assert solver.stats()["success"]
        return float(found["x"][0])

    return first_acceleration
