"""Laws with known slopes, and their motion by brute force, to check the theory against."""

from collections import defaultdict

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.fleet.groups import Group, fleet_of
from sumo_rhc.control.memory import with_memory

GAP, SPEED = 20.0, 12.0  # an equilibrium of every law here
HELLY = {"gap": 0.11, "relative_speed": 0.6, "speed": -0.143}  # it keeps 4.4 m + 1.3 s
BEHIND = {"follower_gap": -0.03, "follower_relative_speed": -0.17, "follower_speed": 0.05}
EARLIER = {"acceleration": -0.21, "leader_acceleration": 0.13, "leader_command": 0.37}
_STEADY = {"gap": GAP, "follower_gap": GAP, "speed": SPEED, "follower_speed": SPEED}


def linear_law(tau=None, **slopes):
    """Helly's law with these slopes by fields of the state, through a filter of `tau` seconds."""

    def law(state):
        return sum(
            slope
            * (getattr(state, name) - _STEADY.get(name, 0.0))
            * (state.cooperating if name in BEHIND else 1)
            for name, slope in (HELLY | slopes).items()
        )

    @with_memory(command=0.0)
    def filtered(state, memory):
        memory.command += state.step / tau * (law(state) - memory.command)
        return memory.command

    return Controller.load(filtered if tau else law, {"td": 1.3, "s0": 4.4})


def fleet(*groups):
    """From each group's share, controller and further fields."""
    return fleet_of("mixed", tuple(Group(str(n), *group) for n, group in enumerate(groups)))


def idm_gap(speed):
    return (2 + 1.2 * speed) / np.sqrt(1 - (speed * 3.6 / 120) ** 4)


def idm_slopes(speed):
    """Of the default driver, differentiated by hand."""
    gap, wanted = idm_gap(speed), 2 + 1.2 * speed
    return {
        "gap": 2 * wanted**2 / gap**3,
        "relative_speed": wanted * speed / gap**2 / 1.5**0.5,
        "speed": -4 * speed**3 * (3.6 / 120) ** 4 - 2.4 * wanted / gap**2,
    }


def stepped_rates(cars, ahead, step, ballistic=True, latency=0.0):
    """Growth rates from the matrix of one whole step, the leading one first.

    Each car is its slopes, and maybe a `lag`, a `delay` and a `tau`. The unitary matrix `ahead`
    turns the cars' values into their leaders'.
    """
    cars = [defaultdict(float, car) for car in cars]
    radio = round(latency / step)
    depth = radio + int(max(car["delay"] for car in cars) / step) + 2
    size = 4 * depth * len(cars)
    past = np.eye(size).reshape(4, depth, len(cars), size)  # the latest first
    gap, speed, acceleration, command = past
    fields = {"gap": gap, "relative_speed": ahead @ speed - speed, "speed": speed}
    followers = {f"follower_{name}": ahead.conj().T @ fields[name] for name in HELLY}
    earlier = acceleration[0], ahead @ acceleration[radio], ahead @ command[radio]

    def recall(values, age):
        return sum(max(1 - abs(age - at), 0) * value for at, value in enumerate(values))

    asked, done = [], []
    for n, car in enumerate(cars):
        age = car["delay"] / step
        u = sum(car[name] * recall(values[:, n], age) for name, values in fields.items())
        u = u + sum(car[name] * recall(v[:, n], age + radio) for name, v in followers.items())
        u = u + sum(car[name] * values[n] for name, values in zip(EARLIER, earlier, strict=True))
        if car["tau"]:
            u = command[0, n] + step / car["tau"] * (u - command[0, n])
        kept = np.exp(-step / car["lag"]) if car["lag"] else 0.0
        asked.append(u)
        done.append(kept * acceleration[0, n] + (1 - kept) * u)
    faster = speed[0] + step * np.array(done)
    covered = step * ((speed[0] + faster) / 2 if ballistic else faster)
    now = np.array([gap[0] + ahead @ covered - covered, faster, done, asked])
    roots = np.linalg.eigvals(np.hstack([now[:, None], past[:, :-1]]).reshape(size, size))
    rates = np.log(roots[abs(roots) > 0.01] + 0j) / step
    return rates[np.argsort(-rates.real)]


def platoon_speeds(cars, s):
    """Behind a leader whose speed is e^(st), in continuous time. Cars are as in `stepped_rates`."""
    cars = [defaultdict(float, car) for car in ({}, *cars)]
    speed = np.eye(len(cars), dtype=complex)  # each car's, in terms of all the unknowns
    relative = np.roll(speed, 1, axis=0) - speed
    own = {"gap": relative / s, "relative_speed": relative, "speed": speed}
    command = np.array([s * (1 + car["lag"] * s) for car in cars]) * speed
    fields = own | {f"follower_{name}": np.roll(own[name], -1, axis=0) for name in own}
    fields |= {"acceleration": s * speed, "leader_acceleration": s * np.roll(speed, 1, axis=0)}
    fields["leader_command"] = np.roll(command, 1, axis=0)
    slopes = {name: np.array([[car[name]] for car in cars]) for name in fields}
    equations = command - sum(slopes[name] * fields[name] for name in fields)
    equations[0] = speed[0]
    return np.linalg.solve(equations, speed[0])


def gain(car, s):
    """The textbook's, from a leader's speed to that of a car that does not cooperate."""
    front = car["relative_speed"] * s + car["gap"]
    return front / (s**2 * (1 + car.get("lag", 0) * s) - car["speed"] * s + front)
