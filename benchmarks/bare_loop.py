"""The least that libsumo allows, with no guards: bare_loop.py SHARE END SUMO_COMMAND...

It makes three reads and one write a car and step. SUMO's safe speed overrides the law unseen, foes
count as leaders, and nobody is let in. With a share of 0 it only steps.
"""

import sys
from collections import deque
from itertools import chain, repeat

import libsumo
import numpy as np

from sumo_rhc.control.draws import equipment_draw
from sumo_rhc.control.laws.paper import BUILT_IN
from sumo_rhc.control.state import State

MIN_GAP, SENSOR_RANGE, SET_SPEED = 2.5, 200.0, 120 / 3.6
compiled = libsumo._libsumo


def drive(cars: dict[str, None], step: float) -> None:
    speeds = dict(zip(cars, map(compiled.vehicle_getSpeed, cars), strict=True))
    pairs = list(chain.from_iterable(map(compiled.vehicle_getLeader, cars, repeat(SENSOR_RANGE))))
    leaders, gap = pairs[::2], np.array(pairs[1::2]) + MIN_GAP
    allowed = np.fromiter(map(compiled.vehicle_getAllowedSpeed, cars), float)
    speed = np.fromiter(speeds.values(), float)
    speeds[""] = np.nan
    others = set(leaders).difference(speeds)
    speeds.update(zip(others, map(compiled.vehicle_getSpeed, others), strict=True))
    relative_speed = np.fromiter(map(speeds.get, leaders), float) - speed
    gap = np.where(np.isnan(relative_speed), SENSOR_RANGE, np.maximum(gap, 0.1))
    state = State(gap, relative_speed, speed, np.minimum(allowed, SET_SPEED), *[None] * 4)
    command = np.maximum(speed + BUILT_IN["acc"](state) * step, 0.0)
    deque(map(compiled.vehicle_setSpeed, cars, command.tolist()), maxlen=0)


def main(share: float, end: float, command: list[str]) -> None:
    libsumo.start(command)
    step, cars = libsumo.simulation.getDeltaT(), {}
    for _ in range(round(end / step)):
        libsumo.simulationStep()
        for car in libsumo.simulation.getDepartedIDList():
            if (
                libsumo.vehicle.getVehicleClass(car) == "passenger"
                and equipment_draw(0, car) < share
            ):
                libsumo.vehicle.setSpeedMode(car, 27)
                cars[car] = None
        for car in libsumo.simulation.getArrivedIDList():
            cars.pop(car, None)
        if cars:
            drive(cars, step)
    libsumo.close()


if __name__ == "__main__":
    main(float(sys.argv[1]), float(sys.argv[2]), sys.argv[3:])
