"""The law and the speed that the figures show, and what they share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sumo_rhc.control.controller import Controller
from sumo_rhc.control.state import Array
from sumo_rhc.errors import InputError
from sumo_rhc.theory.dynamics import Dynamics
from sumo_rhc.theory.equilibrium import equilibrium_gap, settled_answer
from sumo_rhc.theory.limits import following_speeds
from sumo_rhc.theory.maps import Axis, StabilityMap, stability_map
from sumo_rhc.theory.waves import FastestWave, fastest_wave

_REFINEMENTS = 3  # how often the grid of a stability map is halved
TWO_PANELS = (8.0, 3.6)  # inches
LABELS = {
    "speed": "Equilibrium speed (km/h)",
    "v0": "Set speed $v_0$ (km/h)",
    "c1": "Safety weight $c_1$ (1/s²)",
    "c2": "Efficiency weight $c_2$ (1/s²)",
    "eta": r"Discount factor $\eta$ (1/s)",
    "td": "Time gap $t_d$ (s)",
    "s0": "Standstill gap $s_0$ (m)",
    "horizon": "Horizon (s)",
    "k1": "Gap gain $k_1$ (1/s²)",
    "k2": "Speed gain $k_2$ (1/s)",
    "kp": "Gap gain $k_p$ (1/s²)",
    "kd": "Rate gain $k_d$ (1/s)",
    "lag": "Actuator lag (s)",
    "delay": "Sensor delay (s)",
    "latency": "V2V latency (s)",
}


@dataclass(frozen=True)
class OperatingPoint:
    controller: Controller
    speed: float
    dynamics: Dynamics
    length: float

    @cached_property
    def speeds(self) -> list[float]:
        return following_speeds(self.controller, 80)

    @cached_property
    def waves(self) -> list[FastestWave]:
        return [self.wave_at(speed) for speed in self.speeds]

    @cached_property
    def parameters(self) -> list[str]:
        """Those that change the law's answer, its own weights first."""
        law, gap = self.controller, equilibrium_gap(self.controller, self.speed)
        state = 0.9 * gap, -1.0, self.speed, (0.8 * gap, -1.0, self.speed + 1)
        given = settled_answer(law, *state)

        def acts(key: str) -> bool:
            try:
                changed = law.with_parameters({key: 1.1 * law.parameters[key]})
                return not np.allclose(settled_answer(changed, *state), given, rtol=1e-7)
            except InputError:  # it takes whole numbers only
                return False

        return list(filter(acts, sorted(law.parameters, key=lambda key: key in ("v0", "td", "s0"))))

    def wave_at(self, speed: float) -> FastestWave:
        return fastest_wave(self.controller, speed, self.dynamics, self.length)

    def map(self, axes: tuple[Axis, Axis]) -> StabilityMap:
        # Hardware raises the degree of the equation, and with it the cost of each point.
        refinements = _REFINEMENTS - (self.dynamics != self.dynamics.without_hardware)
        return stability_map(
            self.controller, self.speed, axes, self.dynamics, self.length, refinements
        )


def broken(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve with a gap at each jump, where another root takes the lead."""
    steps = np.abs(np.diff(y))
    neighbours = np.maximum(np.roll(steps, 1), np.roll(steps, -1))
    jumps = np.flatnonzero(steps > 5 * neighbours) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def zero_line(panel: Any) -> None:
    panel.axhline(0.0, color="grey", linewidth=0.6)
