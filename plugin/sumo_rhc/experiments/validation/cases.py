"""The runs that `sumo-rhc validate` makes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sumo_rhc.experiments.comparison.verdict import Verdict


@dataclass(frozen=True)
class ValidationCase:
    name: str
    scenario: str
    controller: str
    settings: Mapping[str, object]
    quick: bool = False
    trend: Literal["grows", "decays"] | None = None  # what the wave must do, whatever its rate
    allowed: tuple[Verdict, ...] = ("agrees",)  # with several, it can miss, but is no pass
    assumed: Mapping[str, float] = field(default_factory=dict)  # wrong, in the prediction alone


def _ring(vehicles: int, end: float = 120, **more: object) -> dict[str, object]:
    """`more` has keys like `hardware__lag`."""
    settings = {"ring.vehicles": vehicles, "simulation.end": end}
    return settings | {key.replace("__", "."): value for key, value in more.items()}


def _mixed(share: float) -> dict[str, object]:
    """The critical share of this mix is 41.8%."""
    more = {"controller.c1": 0.15, "ring.speed": 10, "ring.placement": "even", "ring.mode": 2}
    return _ring(60, 150) | more | {"fleet.penetration": share}


def _kick(speed: str, **more: object) -> dict[str, object]:
    platoon = {"leader": "kick", "vehicles": 200, "speed": speed, "amplitude": 0.001}
    settings = {f"platoon.{key}": value for key, value in platoon.items()}
    timing = {"simulation.end": 80, "simulation.step_length": 0.25}
    return settings | timing | {key.replace("__", "."): value for key, value in more.items()}


def _probe(share: float, model: str | None = None, **more: object) -> dict[str, object]:
    """`model` is that of the motorway's drivers."""
    options = ["--default.carfollowmodel", model] if model else []
    settings = {"probe": {}, "fleet.penetration": share, "simulation.sumo_options": options}
    return settings | {key.replace("__", "."): value for key, value in more.items()}


_ACC, _CACC = "acc-two-sided", "cacc-two-sided"
_OPEN: tuple[Verdict, ...] = ("agrees", "inconclusive")  # where one run cannot settle it
_COARSE = {"simulation__step_length": 0.5}
CASES = (
    ValidationCase("ring of 78", "ring", _ACC, _ring(78), quick=True, trend="grows"),
    ValidationCase(
        "ring of 78, Euler, 0.5 s",
        "ring",
        _ACC,
        _ring(78, 200, simulation__ballistic=False, **_COARSE),
        quick=True,
    ),
    ValidationCase("ring of 24", "ring", _ACC, _ring(24), trend="decays"),
    ValidationCase(
        "ring of 200, 3 waves, 90 km/h", "ring", _ACC, _ring(200, ring__mode=3, ring__speed=25)
    ),
    ValidationCase(
        "ring of 12, 18 km/h, td 0.6 s", "ring", _ACC, _ring(12, ring__speed=5, controller__td=0.6)
    ),
    ValidationCase("ring of 37", "ring", _CACC, _ring(37), quick=True, trend="grows"),
    ValidationCase("ring of 37, Euler", "ring", _CACC, _ring(37, simulation__ballistic=False)),
    ValidationCase("ring of 12", "ring", "acc", _ring(12, 300)),
    ValidationCase("ring of 24", "ring", "acc", _ring(24, 300), quick=True),
    ValidationCase(
        "ring of 78", "ring", "acc", _ring(78, 400), allowed=_OPEN
    ),  # its growth never settles
    ValidationCase("ring of 37", "ring", "cacc", _ring(37, 180), quick=True, trend="grows"),
    ValidationCase("ring of 78", "ring", "cacc", _ring(78, 240), trend="grows"),
    ValidationCase("ring of 78", "ring", "cacc-stable", _ring(78), quick=True, trend="decays"),
    ValidationCase("ring, lag 0.3 s", "ring", _ACC, _ring(37, hardware__lag=0.3)),
    ValidationCase("ring, delay 0.2 s", "ring", _ACC, _ring(37, hardware__delay=0.2)),
    ValidationCase(
        "ring, lag and delay",
        "ring",
        _ACC,
        _ring(37, hardware__lag=0.3, hardware__delay=0.2),
        quick=True,
    ),
    ValidationCase(
        "ring, lag and latency",
        "ring",
        _CACC,
        _ring(37, hardware__lag=0.3, hardware__v2v_latency=0.2),
    ),
    ValidationCase("solved horizon", "ring", "mpc", _ring(78), trend="decays"),
    ValidationCase(
        "memory and radio", "ring", "ploeg-cacc", _ring(78, hardware__lag=0.1), trend="decays"
    ),
    ValidationCase("mixed ring, 0%", "ring", _ACC, _mixed(0), trend="grows"),
    ValidationCase("mixed ring, 33%", "ring", _ACC, _mixed(1 / 3), quick=True, trend="grows"),
    ValidationCase("mixed ring, 50%", "ring", _ACC, _mixed(0.5), quick=True, trend="decays"),
    ValidationCase(
        "mixed ring, 50% at random", "ring", _CACC, _ring(40, 150, fleet__penetration=0.5)
    ),
    ValidationCase("platoon, sine", "platoon", _ACC, {"platoon.vehicles": 15}),
    ValidationCase("open road, c1 0.15", "platoon", _ACC, _kick("54km/h", controller__c1=0.15)),
    ValidationCase("open road, 48 km/h", "platoon", _ACC, _kick("48km/h"), quick=True),
    ValidationCase("open road, 72 km/h", "platoon", _ACC, _kick("72km/h")),
    ValidationCase("open road, 54 km/h", "platoon", _CACC, _kick("54km/h", platoon__kicked=65)),
    ValidationCase("probe, IDM, 0%", "motorway", _ACC, _probe(0)),
    ValidationCase("probe, IDM, 50%", "motorway", _ACC, _probe(0.5)),
    ValidationCase("probe, IDM, 100%", "motorway", _ACC, _probe(1)),
    ValidationCase("probe, Krauss, 50%", "motorway", _ACC, _probe(0.5, "Krauss")),
    ValidationCase(
        "probe, W99, 50%", "motorway", _ACC, _probe(0.5, "W99"), allowed=_OPEN
    ),  # too noisy
    ValidationCase("probe, A10, 50%", "a10", _ACC, _probe(0.5)),
    ValidationCase(
        "probe, predicted with td 1.3 s",
        "motorway",
        _ACC,
        _probe(1),
        allowed=("differs",),
        assumed={"td": 1.3},
    ),
    ValidationCase(
        "probe, no forcing", "motorway", _ACC, _probe(1, probe__amplitude=0), allowed=("no wave",)
    ),
    ValidationCase(
        "probe, no queue", "motorway", _ACC, _probe(1, probe__speed=25), allowed=("no wave",)
    ),
    ValidationCase(
        "probe, drowned wave", "motorway", "acc", _probe(0.5), allowed=("inconclusive",)
    ),
    ValidationCase("on-ramp", "onramp", _ACC, {}, allowed=_OPEN),
)
