"""Cars integrated in NumPy, and their eigenvalues, for checking the measurements."""

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import State

LENGTH = 5.0
FREE_SPEED = 120 / 3.6


def law(name, **parameters):
    return Controller.load(name, parameters)


def ring_accelerations(controller, gaps, speeds):
    relative = np.roll(speeds, 1) - speeds
    behind = tuple(np.roll(values, -1) for values in (gaps, relative, speeds))
    return controller(State.of(gaps, relative, speeds, FREE_SPEED, follower=behind))


def ring_step(controller, gaps, speeds, step):
    """One ballistic step."""
    new = np.maximum(speeds + step * ring_accelerations(controller, gaps, speeds), 0.0)
    moved = step * (speeds + new) / 2
    return gaps + np.roll(moved, 1) - moved, new


def drive_ring(controller, gaps, speed, mode, duration, step=0.5):
    cars = len(gaps)
    speeds = speed + 1e-3 * np.sin(2 * np.pi * mode * np.arange(cars) / cars + 0.3)
    record = [speeds]
    for _ in range(round(duration / step)):
        gaps, speeds = ring_step(controller, gaps, speeds, step)
        record.append(speeds)
    return step * np.arange(len(record)), np.array(record)


def ring_eigenvalue(controller, gaps, speed, mode, step=0.5):
    """The least damped eigenvalue of the step's Jacobian whose speeds lie mainly in `mode`."""
    cars = len(gaps)
    rest = np.r_[gaps, np.full(cars, speed)]

    def advance(state):
        return np.concatenate(ring_step(controller, state[:cars], state[cars:], step))

    nudges = 1e-5 * np.eye(2 * cars)
    jacobian = np.array([advance(rest + d) - advance(rest - d) for d in nudges]).T / 2e-5
    values, vectors = np.linalg.eig(jacobian)
    own = abs(np.fft.fft(vectors[cars:], axis=0)).argmax(axis=0) == mode
    rates = np.log(values[own].astype(complex)) / step
    return rates[np.argmax(rates.real - 1e-6 * rates.imag)]


def drive_platoon(controller, cars, speed, kicked, duration, step=0.5, kick=1e-3):
    """An open road whose first car holds its speed. Returns times, positions and speeds."""
    spacing = controller.s0 + controller.td * speed + LENGTH
    positions, speeds = -spacing * np.arange(cars), np.full(cars, speed)
    speeds[kicked] -= kick
    record = [(positions, speeds)]
    for _ in range(round(duration / step)):
        gaps = np.r_[spacing, -np.diff(positions)] - LENGTH
        relative = np.r_[0.0, -np.diff(speeds)]
        behind = (np.r_[gaps[1:], gaps[-1]], np.r_[relative[1:], 0], np.r_[speeds[1:], speeds[-1]])
        new = speeds + step * controller(State.of(gaps, relative, speeds, FREE_SPEED, behind))
        new[0] = speed
        positions, speeds = positions + step * (speeds + new) / 2, new
        record.append((positions, speeds))
    return step * np.arange(len(record)), *np.array(record).transpose(1, 0, 2)
