"""The ACC law in a socket loop with one call a value: usual_loop.py END SUMO_COMMAND..."""

import math
import sys

import traci


def acceleration(gap: float, relative_speed: float, speed: float, free_speed: float) -> float:
    if gap > free_speed + 1:
        return 0.072 * (free_speed - speed)
    closing = min(relative_speed, 0.0)
    safety = 0.8 * math.exp(1 / gap) * (closing - 4 * (closing / gap) ** 2)
    return safety + 0.072 * (gap - 1 - speed)


traci.start(sys.argv[2:])
step, cars = traci.simulation.getDeltaT(), {}
while traci.simulation.getTime() < float(sys.argv[1]):
    traci.simulationStep()
    for car in traci.simulation.getDepartedIDList():
        if traci.vehicle.getVehicleClass(car) == "passenger":
            cars[car] = traci.vehicle.getMinGap(car)
    for car in traci.simulation.getArrivedIDList():
        cars.pop(car, None)
    for car, min_gap in cars.items():
        speed, gap, relative_speed = traci.vehicle.getSpeed(car), 200.0, 0.0
        if leader := traci.vehicle.getLeader(car, 200):
            gap = max(leader[1] + min_gap, 0.1)
            relative_speed = traci.vehicle.getSpeed(leader[0]) - speed
        free_speed = min(traci.vehicle.getAllowedSpeed(car), 120 / 3.6)
        asked = acceleration(gap, relative_speed, speed, free_speed)
        traci.vehicle.setSpeed(car, max(speed + asked * step, 0.0))
traci.close()
