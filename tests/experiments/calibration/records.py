"""Records of cars whose parameters are known, made without the product's simulator."""

import numpy as np

from sumo_rhc.experiments.calibration.followers import Episode

UNSTABLE = {"k1": 0.08, "k2": 0.3, "td": 1.2, "s0": 4.0, "lag": 0.5, "delay": 0.4}
STABLE = {"k1": 0.05, "k2": 0.6, "td": 2.2, "s0": 6.0, "lag": 0.4, "delay": 0.3}


def follow(car, ahead, step):
    """The gaps and speeds of a linear ACC that starts in equilibrium behind the speeds `ahead`."""
    speed, gap, acceleration = [ahead[0]], [car["s0"] + car["td"] * ahead[0]], 0.0
    for now in range(len(ahead) - 1):
        then = max(now - round(car["delay"] / step), 0)
        asked = car["k1"] * (gap[then] - car["s0"] - car["td"] * speed[then])
        asked += car["k2"] * (ahead[then] - speed[then])
        acceleration += (1 - np.exp(-step / car["lag"])) * (asked - acceleration)
        speed.append(speed[-1] + step * acceleration)
        gap.append(gap[-1] + step * (ahead[now] + ahead[now + 1] - speed[-1] - speed[-2]) / 2)
    return np.array(gap), np.array(speed)


def episode(ahead, gap, speed, step, measured=None, start=0.0):
    ahead, gap, speed = (np.array(each, float) for each in np.broadcast_arrays(ahead, gap, speed))
    measured = np.ones(gap.size, bool) if measured is None else np.array(measured, bool)
    smooth = np.column_stack([gap, ahead - speed, speed, 0 * gap])
    return Episode(start + step * np.arange(gap.size), ahead, gap, speed, measured, smooth)


def pushing(state, push=0.1):
    """A law whose path is a parabola."""
    return push
