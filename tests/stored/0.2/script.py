"""A program written for release 0.2.0. Every later release runs it. Never edit it."""

import dataclasses
import json
import pickle

import libsumo
import numpy as np

import sumo_rhc
from sumo_rhc.control.controller import Controller
from sumo_rhc.theory.dispersion import transfer
from sumo_rhc.theory.dynamics import Dynamics

wave = {"platoon.vehicles": 2, "platoon.amplitude": 2, "platoon.period": 15, "output.report": False}
run = sumo_rhc.run("platoon", controller="linear-acc", end=60, settings=wave, out="run")
assert isinstance(run, sumo_rhc.RunResult) and run.status == "complete"
assert run.metrics()["group"].to_list() == ["all", "equipped", "unequipped", "ineligible"]
assert run.trajectories()["vehicle"].n_unique() == 2 and "speed" in run.field().columns
assert (run.safety.collisions, run.safety.law_share, run.safety.failed_solves) == (0, 1, 0)
assert sumo_rhc.load("run").traffic == run.traffic == pickle.loads(pickle.dumps(run)).traffic
assert json.loads(json.dumps(dataclasses.asdict(run)))["safety"]["teleports"] == 0
assert dataclasses.replace(run, seed=7).plot().axes and "<table" in run._repr_html_()

measured = sumo_rhc.waves("run")
assert isinstance(measured, sumo_rhc.WavesResult) and len(measured.field()) > 0
assert measured.amplification.gain == run.waves.amplification.gain and measured.plots()

known = {"hardware.lag": 0, "hardware.delay": 0, "controller.s0": 2}
fitted = sumo_rhc.calibrate("run", settings=known, out="fitted")
assert isinstance(fitted, sumo_rhc.CalibrationResult) and len(fitted.series()) > 0
assert fitted.table()["td"].round(1).to_list() == [1.1]

theory = sumo_rhc.analyse("acc", 15)
assert isinstance(theory, sumo_rhc.Analysis) and not theory.linear_theory_applies
assert theory.notes[0].startswith("This law has a kink") and json.dumps(theory.notes)
assert pickle.loads(pickle.dumps(theory)) == theory
assert abs(transfer(Controller.load("ploeg-cacc"), 15.0, [0.5], Dynamics(step=0.1))[0]) < 1

short = {"simulation.end": 5, "ring.vehicles": 8, "output.report": False}
study = sumo_rhc.study("ring", penetrations=[1], seeds=1, settings=short, out="study", jobs=1)
assert isinstance(study, sumo_rhc.StudyResult) and study.summary()["status"] == "complete"
assert "no baseline" in " ".join(study.warnings) and study.main_metrics[0] == "mean_speed"
assert [(str(each.case), each.seed, each.outcome.complete) for each in study.runs] == [
    ("acc at 100%", 1, True)
]
assert study.runs[0].outcome.figures["mean_speed"] == study.run_table()["mean_speed"].item()
assert study.cases[0].controller == "acc" and study.record.command.startswith("sumo-rhc study")
assert study.estimates[0].figure in study.table()["figure"] and study.reused == 0


@sumo_rhc.with_memory(calls=0.0)
def counting(state, memory):
    memory.calls += 1
    return np.minimum(0.1 * (state.gap - 2 - state.speed) + 0.5 * state.relative_speed, 1)


libsumo.start(["sumo", "-n", run.network, "-r", "run/sumo/scenario/cars.rou.xml"])
fleet = sumo_rhc.attach(libsumo, controller=counting, seed=1)
for _ in range(5):
    libsumo.simulationStep()
libsumo.close()
summary = fleet.summary()
assert isinstance(fleet, sumo_rhc.AttachedFleet) and summary.collisions == ()
assert summary.equipped == summary.departed > 0 and summary.teleports == summary.failed_solves == 0
