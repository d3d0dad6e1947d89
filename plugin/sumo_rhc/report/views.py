"""What each result shows in Python: its plots, and its summary in a notebook."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from sumo_rhc.errors import InputError, suggestion
from sumo_rhc.experiments.calibration.result import CalibrationResult
from sumo_rhc.experiments.run.result import DemoResult, RunResult
from sumo_rhc.experiments.study.outcome import LABELS
from sumo_rhc.experiments.study.result import StudyResult
from sumo_rhc.experiments.validation.running import Validation
from sumo_rhc.experiments.waves import WavesResult
from sumo_rhc.report.calibration.page import calibration_plots
from sumo_rhc.report.calibration.tables import calibration_summary, notes_on
from sumo_rhc.report.common.page import as_html
from sumo_rhc.report.common.style import Plot
from sumo_rhc.report.run.page import demo_plot, run_plots
from sumo_rhc.report.run.tables import demo_table, notes_of, run_summary
from sumo_rhc.report.study.methods import setup_line
from sumo_rhc.report.study.page import StudyPage
from sumo_rhc.report.study.tables import headline, results_table
from sumo_rhc.report.theory.page import theory_figures
from sumo_rhc.report.theory.tables import theory_summary
from sumo_rhc.report.validation import agreement_plot, validation_headline, validation_tables
from sumo_rhc.report.waves.page import waves_plots
from sumo_rhc.report.waves.tables import waves_summary
from sumo_rhc.scenario.strings import LENGTH
from sumo_rhc.theory.analysis import Analysis

AnyResult = (
    RunResult | DemoResult | StudyResult | Analysis | WavesResult | CalibrationResult | Validation
)


def plots_of(result: AnyResult) -> Sequence[Plot]:
    """Those of its report, the main one first."""
    match result:
        case RunResult():
            return run_plots(result)
        case DemoResult():
            return [demo_plot(result.runs)]
        case StudyResult():
            return [plot for section in StudyPage(result).sections() for plot in section.plots]
        case Analysis():
            if "_drawn_from" not in vars(result):
                raise InputError("A copy of an analysis has no law to plot. Call analyse again.")
            law, axes = vars(result)["_drawn_from"]
            return theory_figures(law, result.speed, result.dynamics, LENGTH, axes)
        case WavesResult():
            return waves_plots(result, result._field)
        case CalibrationResult():
            return calibration_plots(result)
        case Validation():
            return [agreement_plot(result)]


def figure_of(result: AnyResult, name: str | None) -> Figure:
    if isinstance(result, StudyResult):
        return _figure_of_study(result, name)
    if not (figures := result.plots()):
        raise InputError("This result has no plots: they need a run with trajectories.")
    if name and name not in figures:
        raise InputError(f"This result has no plot '{name}'. {suggestion(name, figures)}")
    return figures[name or next(iter(figures))]


def _figure_of_study(study: StudyResult, name: str | None) -> Figure:
    """Any metric has a plot, whether the report shows it or not."""
    if name and name not in LABELS:
        if name not in (figures := study.plots()):
            remedy = suggestion(name, [*figures, *LABELS])
            raise InputError(f"This study has no plot or metric '{name}'. {remedy}")
        return figures[name]
    page = StudyPage(study)
    section = page.of_metrics(LABELS[name].text.capitalize(), [name]) if name else page.main()
    if not section.plots:
        raise InputError(section.paragraphs[0])
    return section.plots[0].figure


def html_of(result: AnyResult) -> str:
    """The tables and paragraphs that its command prints."""
    match result:
        case RunResult():
            return as_html(*run_summary(result), *notes_of(result))
        case DemoResult():
            return as_html(demo_table(result.runs))
        case StudyResult():
            parts = headline(result), setup_line(result), results_table(result)
            return as_html(*parts, *result.warnings)
        case Analysis():
            return as_html(*theory_summary(result))
        case WavesResult():
            return as_html(*waves_summary(result), *result.notes)
        case CalibrationResult():
            return as_html(*calibration_summary(result), *notes_on(result))
        case Validation():
            return as_html(*validation_tables(result), validation_headline(result))
