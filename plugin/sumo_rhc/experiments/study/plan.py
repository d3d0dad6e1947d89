"""From a design to its runs, each named after everything that its result depends on."""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sumo_rhc.control.fleet.groups import MIXED
from sumo_rhc.control.loading import law_file
from sumo_rhc.errors import InputError
from sumo_rhc.experiments.study.design import (
    FIRST_SEED,
    Case,
    Design,
    Value,
    load_design,
    spaced_seeds,
    streams,
)
from sumo_rhc.experiments.study.inputs import Inputs, digest
from sumo_rhc.paths import user_path
from sumo_rhc.scenario.files.catalogue import OPTIONS
from sumo_rhc.scenario.groups import law_names, load_fleet
from sumo_rhc.scenario.settings import Settings
from sumo_rhc.scenario.settings.fleet import ControllerSettings
from sumo_rhc.scenario.settings_file import flatten, fleet_file, load_settings, validated
from sumo_rhc.scenario.sumo_options import added_options

_FLEET = "fleet.groups"  # which may name a file
_OF_LAWS = {"groups": (), "max_platoon_size": None}  # the keys under `fleet`, and their defaults


@dataclass(frozen=True)
class CaseSetup:
    """What the runs of one case share."""

    settings: Settings  # without a seed
    inputs: Inputs
    name: str


@dataclass(frozen=True)
class Job:
    case: Case
    seed: int
    setup: CaseSetup

    @property
    def name(self) -> str:
        return f"{self.setup.name}-seed{self.seed}"

    @property
    def settings(self) -> Settings:
        return _with_seed(self.setup.settings, self.seed)


@dataclass(frozen=True)
class RunRequest:
    """One run, as a worker needs to know it."""

    name: str
    settings: Settings
    keep_field: bool
    keep_whole: bool


@dataclass(frozen=True)
class StudyPlan:
    settings: Settings  # before anything is varied
    design: Design
    seeds: tuple[int, ...]
    setups: dict[Case, CaseSetup]  # none in a study that was reopened, whose files may be gone
    home: Path = Path()  # from which varied paths start

    @property
    def jobs(self) -> list[Job]:
        """Case by case."""
        return [
            Job(case, seed, setup) for case, setup in self.setups.items() for seed in self.seeds
        ]

    @property
    def streams(self) -> int:
        """How many consecutive seeds one run uses."""
        return max(streams(setup.inputs.options) for setup in self.setups.values())

    def continuing(self, stored: Sequence[int]) -> "StudyPlan":
        """With the seeds that the study's folder has, unless others are asked for."""
        if self.design.seed_values or not stored or stored[0] != self.seeds[0]:
            return self
        return replace(self, seeds=spaced_seeds(stored, self.design.seeds, self.streams))


def plan_study(
    scenario: str | Path, design: Mapping[str, object], overrides: Mapping[str, object]
) -> StudyPlan:
    """Check every case's settings, laws and files before anything runs."""
    given = flatten(overrides).keys()
    if "fleet.penetration" in given:
        raise InputError("fleet.penetration has no effect on a study. Use --penetration.")
    chosen = load_design(scenario, design)
    if "controller.name" in given and chosen.controllers:
        raise InputError("controller.name has no effect beside a list of controllers. Remove it.")
    if twice := sorted(flatten(chosen.vary).keys() & given):
        raise InputError(f"{twice[0]} is both set and varied. Remove one of the two.")
    base = load_settings(scenario, overrides)
    if base.simulation.gui:
        raise InputError("simulation.gui: a study opens no windows. Use sumo-rhc run --gui.")
    if chosen.seed_values and base.simulation.seed is not None:
        raise InputError("simulation.seed has no effect beside study.seed_values. Remove one.")
    listed = chosen.controllers
    chosen = chosen.model_copy(update={"controllers": listed or (base.controller.name,)})
    if design.get("penetrations") is None and _has_rate(flatten(overrides).get(_FLEET)):
        chosen = chosen.model_copy(update={"penetrations": (0.0, base.fleet.penetration)})
    # As everywhere in a TOML file, a relative path starts from the file's folder.
    home = user_path(scenario).resolve().parent if design.get("vary") is None else Path.cwd()

    def settings_of(case: Case) -> Settings:
        own = {key: anchored(key, value, home) for key, value in case.varied}
        varied_file = flatten(own).get(_FLEET)
        if "penetrations" not in chosen.model_fields_set and _has_rate(varied_file):
            raise InputError(
                f"{varied_file} sets fleet.penetration, but the fleets of a study share their "
                "rates. Give them with --penetration."
            )
        own |= {"fleet.penetration": case.penetration, "output.report": False}
        overrules = listed and "controller.name" in fleet_file(varied_file)
        if case.penetration and (overrules or case.controller != base.controller.name):
            own["controller.name"] = case.controller
        settings = _with_seed(load_settings(scenario, {**overrides, **own}), None)
        return settings if case.penetration else _without_laws(settings)

    plan = StudyPlan(base, chosen, (), _setups(chosen.cases(), settings_of), home)
    first = FIRST_SEED if base.simulation.seed is None else base.simulation.seed
    return replace(
        plan, seeds=spaced_seeds(chosen.seed_values or [first], chosen.seeds, plan.streams)
    )


def _has_rate(file: object) -> bool:
    return "fleet.penetration" in fleet_file(file)


def _setups(
    cases: Iterable[Case], settings_of: Callable[[Case], Settings]
) -> dict[Case, CaseSetup]:
    checked: set[str] = set()
    inputs: dict[tuple[object, ...], Inputs] = {}
    setups: dict[str, tuple[Case, CaseSetup]] = {}
    for case in cases:
        settings = settings_of(case)
        if settings.controller.name == MIXED or (case.penetration and _FLEET in dict(case.varied)):
            case = replace(case, controller=settings.controller.name)
        laws = settings.model_dump_json(include={"controller": True, "fleet": set(_OF_LAWS)})
        if laws not in checked:
            load_fleet(settings)
            checked.add(laws)
        files = (*law_names(settings), settings.simulation.sumo_options, settings.platoon.profile)
        if files not in inputs:
            inputs[files] = Inputs.of(settings)
        name = _name(case, settings, inputs[files])
        if name in setups:
            raise InputError(f"'{case}' and '{setups[name][0]}' are the same. Remove one.")
        setups[name] = case, CaseSetup(settings, inputs[files], name)
    return dict(setups.values())


def anchored(key: str, value: Value, folder: Path) -> Value:
    """A varied value that means from anywhere what it does in `folder`."""
    key = key.lower()
    if key in ("platoon.profile", _FLEET):
        return str(folder / user_path(str(value)))
    if key.startswith("fleet.groups.") and key.endswith(".controller") and law_file(str(value)):
        return str(folder / user_path(str(value)))
    if key == "simulation.sumo_options":
        words = validated({"scenario": "", key: value}, {}).simulation.sumo_options
        options = added_options(words, folder)
        if options.keys() & OPTIONS:
            return shlex.join(f"--{name}={text}" for name, text in options.items())
    return value


def _without_laws(settings: Settings) -> Settings:
    """No law drives in a baseline, so it stays valid when one changes."""
    fleet = settings.fleet.model_copy(update=_OF_LAWS)
    return settings.model_copy(update={"controller": ControllerSettings(), "fleet": fleet})


def _with_seed(settings: Settings, seed: int | None) -> Settings:
    simulation = settings.simulation.model_copy(update={"seed": seed})
    return settings.model_copy(update={"simulation": simulation})


def _name(case: Case, settings: Settings, inputs: Inputs) -> str:
    law = re.sub(r"[^a-z0-9]+", "-", case.controller.rpartition(":")[2].lower())[:30]
    fingerprint = digest(settings.model_dump_json() + inputs.digest)[:16]
    return f"{law}-{100 * case.penetration:g}-{fingerprint}"
