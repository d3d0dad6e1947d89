"""`probe`."""

from collections.abc import Mapping
from pathlib import Path

from sumo_rhc.api.options import overrides
from sumo_rhc.api.run import run
from sumo_rhc.control.state import Law
from sumo_rhc.cosim.sumo.process import Progress
from sumo_rhc.experiments.run.result import RunResult


def probe(
    scenario: str | Path,
    *,
    edge: str | None = None,
    speed: float | str | None = None,
    period: float | str | None = None,
    controller: str | Law | None = None,
    penetration: float | str | None = None,
    seed: int | None = None,
    end: float | str | None = None,
    settings: Mapping[str, object] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> RunResult:
    """Force a wave on a road, and set its speed and growth beside the prediction.

    In a short zone the top speed swings, so that a wave runs upstream through the queue before
    it. A pilot run makes every choice that is left open.

    Args:
        scenario: A .sumocfg, a TOML file, or `motorway`, `onramp`, `lanedrop` or `a10`.
        edge: The edge on which the zone starts.
        speed: The zone's mean top speed, in m/s or as `"10km/h"`.
        period: The period of its swing, in s. By default, 60.
        controller: The law of the equipped cars, as for `run`.
        penetration: The share of passenger cars that are equipped, as `0.3` or `"30%"`.
        seed: For SUMO, and for which cars are equipped.
        end: When to stop, in s. By default the scenario's end, within 15 to 30 min of forcing.
        settings: Any other setting by its dotted key, such as `{"probe.amplitude": 0.5}`.
        out: The folder for the results. By default, a new one under `runs`.
        overwrite: Whether to replace the results in `out`.
        progress: Called with the simulated seconds so far, and in all.

    Returns:
        A run's result. Its `waves` holds `measured`, `predicted`, the `verdict`, and in `probe`
        what was chosen.

    Examples:
        >>> waves = sumo_rhc.probe("motorway", controller="acc-two-sided", end=900).waves
        >>> abs(waves.measured.phase_velocity - waves.predicted.phase_velocity) < 1 / 3.6
        True
    """
    named = {"probe.edge": edge, "probe.speed": speed, "probe.period": period}
    return run(
        scenario,
        controller=controller,
        penetration=penetration,
        seed=seed,
        end=end,
        settings=overrides(settings, None, {"probe": {}, **named}),
        out=out,
        overwrite=overwrite,
        progress=progress,
    )
