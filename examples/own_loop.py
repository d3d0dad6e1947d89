"""Equipped cars in a TraCI loop of your own: python examples/own_loop.py my.sumocfg"""

import sys

import libsumo as traci  # or: import traci

import sumo_rhc

traci.start(["sumo", "-c", sys.argv[1], "--step-length", "0.1"])
fleet = sumo_rhc.attach(traci, controller="cacc", penetration=0.3)
while traci.simulation.getMinExpectedNumber() > 0:
    traci.simulationStep()
traci.close()
print(fleet.summary())
