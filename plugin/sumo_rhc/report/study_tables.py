"""A study's results as text, for the terminal and the page."""

from collections.abc import Mapping, Sequence

from sumo_rhc.experiments.study.outcome import LABELS
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.study.statistics import Estimate, Interval
from sumo_rhc.measure.student import CONFIDENCE
from sumo_rhc.report.tables import UNKNOWN, Table, number

_MAX_ROWS = 60
_MAIN = ("delay", "mean_travel_time", "throughput", "queue_discharge")
_WITHOUT_TRIPS = ("mean_speed", "speed_variation", "wave_speed", "wave_growth_rate")


def main_figures(result: StudyResult) -> Sequence[str]:
    """The four that answer the question first. Nobody arrives on a ring or in a platoon."""
    return _WITHOUT_TRIPS if result.plan.settings.scenario in ("ring", "platoon") else _MAIN


def headline(result: StudyResult) -> str:
    seeds, complete = result.plan.seeds, sum(run.outcome.complete for run in result.runs)
    kept = f", {result.reused} of them kept from before" if result.reused else ""
    used = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
    return f"{complete} of {len(result.runs)} runs are complete{kept}, with {used}."


def results_table(result: StudyResult) -> Table:
    """A row a case: the main figures, and how the first differs from the baseline."""
    figures = main_figures(result)
    found = {name: {e.case: e for e in result.estimates_of(name)} for name in figures}
    cases, first = list(result.plan.setups), figures[0]
    columns = [(first, False), (first, True), *((name, False) for name in figures[1:])]
    columns = [(name, change) for name, change in columns if found[name]]
    header = ["change" if change else LABELS[name].heading for name, change in columns]
    rows = [
        [str(case), *(_cell(found[name].get(case), change) for name, change in columns)]
        for case in cases[:_MAX_ROWS]
    ]
    note = f"Means over seeds ± their {CONFIDENCE:.0%} interval. "
    note += "The change is from the baseline, seed by seed."
    if len(cases) > _MAX_ROWS:
        note += f" summary.csv has {len(cases) - _MAX_ROWS} more cases."
    return Table("Results", ["case", *header], rows, note)


def setup_table(result: StudyResult) -> Table:
    summary = result.summary()
    rows = [["scenario", result.plan.settings.scenario]]
    rows += [[f"study.{key}", _listed(value)] for key, value in summary["study"].items() if value]
    rows += [["warm-up", f"{result.plan.settings.measure.warmup:g} s"]]
    rows += [["versions", _listed(summary["versions"])]]
    return Table("What ran", [], rows, "Each folder under runs/ has a config.toml that repeats it.")


def _listed(value: object) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} {_listed(entry)}" for key, entry in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def _cell(estimate: Estimate | None, change: bool) -> str:
    if estimate is None or (interval := estimate.difference if change else estimate.value) is None:
        return UNKNOWN
    sign = "+" if change and interval.mean > 0 else ""
    return sign + _with_margin(interval, LABELS[estimate.figure].factor)


def _with_margin(interval: Interval, factor: float) -> str:
    margin = "" if interval.high is None else f" ± {number(interval.high - interval.mean, factor)}"
    return number(interval.mean, factor) + margin
