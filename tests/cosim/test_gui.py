import libsumo

from cosim.roads import car, kind
from sumo_rhc.control.controller import Controller
from sumo_rhc.cosim.fleet import Fleet
from sumo_rhc.cosim.modes import COLOURS, Mode, Painter
from sumo_rhc.cosim.plan import FleetPlan
from sumo_rhc.cosim.sumo.backends import link_to


def test_equipped_cars_take_the_colour_of_their_mode(start):
    fronts = {Mode.CRUISING: 100, Mode.COOPERATING: 80, Mode.FOLLOWING: 60}
    cars = "".join(car(mode.name, front, 15) for mode, front in fronts.items())
    others = car("OFF", 500, 15, "b") + car("truck", 30, 15, type="truck", color="red")
    start("straight", kind() + kind("truck", vClass="truck") + cars + others)
    link = link_to(libsumo)
    fleet = Fleet(link, FleetPlan(Controller.load("cacc"), penetration=1, seed=0, edges=("a",)))
    libsumo.simulationStep()
    fleet.step()
    Painter(link, fleet).step()
    painted = {name: libsumo.vehicle.getColor(name)[:3] for name in libsumo.vehicle.getIDList()}
    assert painted == {"truck": (255, 0, 0)} | {m.name: COLOURS[m] for m in (*fronts, Mode.OFF)}
