"""The result of `calibrate`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from sumo_rhc.api.results.shown import Shown
from sumo_rhc.experiments.calibration import result

if TYPE_CHECKING:  # Matplotlib is slow to import
    from sumo_rhc.report.common.style import Plot
    from sumo_rhc.report.common.tables import Table


@dataclass(frozen=True)
class CalibrationResult(result.CalibrationResult, Shown):
    """The fitted cars. Its fields are the keys of `summary.json`, in SI units.

    Attributes:
        vehicles: For each follower its `parameters`, the `gap_rmse` (m) and `speed_rmse` (m/s) of
            its `fit` and its `validation`, whether it is `string_stable`, and `notes`.
        fleet_file: The TOML file with a fleet group for each of them.
        amplification: The gains that were measured in the whole platoon.
        reading: How the file was understood.
        notes: What was left out of the file, and what holds for all cars.

    Examples:
        >>> wave = {"platoon.vehicles": 2, "platoon.amplitude": 2, "platoon.period": 15}
        >>> run = sumo_rhc.run("platoon", controller="linear-acc", end=60, settings=wave)
        >>> known = {"hardware.lag": 0, "hardware.delay": 0, "controller.s0": 2}
        >>> sumo_rhc.calibrate(run.folder, settings=known).table()["td"].round(1).to_list()
        [1.1]
    """

    def table(self) -> pl.DataFrame:
        """A row for each car: its parameters, its held-out errors and its gains, in SI units."""
        return pl.DataFrame(
            [
                {"vehicle": car.vehicle, "model": car.model, **car.parameters}
                | {key: getattr(car.validation, key) for key in ("gap_rmse", "speed_rmse")}
                | {k: getattr(car, k) for k in ("measured_gain", "simulated_gain", "string_stable")}
                for car in self.vehicles
            ]
        )

    def series(self) -> pl.DataFrame:
        """A row for each car and step, with the measured and simulated gap (m) and speed (m/s)."""
        return result.read_series(Path(self.folder))

    def _plots(self) -> list[Plot]:
        from sumo_rhc.report.calibration.plots import calibration_plots

        return calibration_plots(self)

    def _summary(self) -> list[Table | str]:
        from sumo_rhc.report.calibration.tables import calibration_summary, notes_on

        return [*calibration_summary(self), *notes_on(self)]
