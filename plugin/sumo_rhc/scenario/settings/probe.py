"""The forced wave of a probe."""

from typing import Annotated

from pydantic import Field

from sumo_rhc.scenario.settings.values import Number, Seconds, SettingsTable, Speed


class ProbeSettings(SettingsTable):
    """None leaves the choice to the pilot run."""

    edge: str | None = None  # on which the zone starts
    position: Annotated[Number, Field(ge=0)] | None = None  # m along it, where the zone starts
    zone_length: Annotated[Number, Field(ge=10, le=1000)] | None = None  # m
    stretch_length: Annotated[Number, Field(ge=100, le=5000)] | None = None  # m, that is measured
    speed: Annotated[Speed, Field(gt=0, le=80)] | None = None  # m/s, the zone's mean top speed
    amplitude: Annotated[Speed, Field(ge=0)] | None = None  # m/s, of its swing
    period: Annotated[Seconds, Field(ge=20, le=900)] | None = None
    start: Seconds | None = None  # the time at which the zone is switched on
