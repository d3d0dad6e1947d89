from io import BytesIO

import numpy as np
import pytest
from pytest import approx

from sumo_rhc.control.controller import Controller
from sumo_rhc.report.theory.plots import theory_figures


@pytest.fixture(scope="module")
def paper():
    return {plot.name: plot for plot in theory_figures(Controller.load("acc"), 15)}


def test_each_of_the_papers_figures_has_a_counterpart(paper):
    assert list(paper) == [
        "acceleration",
        "fundamental_diagram",
        "local_stability",
        "stability_thresholds",
        "dispersion",
        "gain",
        "wave_velocities",
        "disturbance",
        "stability_map",
    ]
    for plot in paper.values():
        file = BytesIO()
        plot.figure.savefig(file, format="png", dpi=30)
        assert file.getvalue().startswith(b"\x89PNG")


def test_the_curves_are_in_the_units_on_their_axes(paper):
    flow = paper["fundamental_diagram"].figure.axes[1].lines[0].get_xydata()
    assert flow[flow[:, 1].argmax()] == approx([25.42, 3050.8], abs=0.05)
    dots = paper["dispersion"].figure.axes[1].lines[2].get_ydata()
    assert dots == approx([-15.95, -11.00], abs=0.005)


def test_the_threshold_is_the_papers_criterion(paper):
    td, c1 = paper["stability_thresholds"].figure.axes[0].lines[0].get_data()
    assert c1 == approx((1 - 0.032 - 0.004 * td) / (8 * td * np.exp(1 / (1 + 15 * td))), abs=1e-4)


def test_every_linear_figure_of_a_kinked_law_says_so(paper):
    plain = {name for name, plot in paper.items() if "kink" not in plot.caption}
    assert plain == {"acceleration", "fundamental_diagram"}


def test_a_stable_law_has_no_waves_to_draw():
    def helly(state, gain=9.0):
        return gain * state.relative_speed + 0.1 * (state.gap - 2.0 - 1.2 * state.speed)

    axes = (("speed", 5.0, 30.0), ("v0", 31.0, 40.0))
    plots = {plot.name: plot for plot in theory_figures(Controller.load(helly), 15, map_axes=axes)}
    assert not {"wave_velocities", "disturbance", "stability_thresholds"} & set(plots)
    assert not any("kink" in plot.caption for plot in plots.values())
    assert plots["stability_map_custom"].figure.axes[0].get_xlim() == approx((18, 108))
