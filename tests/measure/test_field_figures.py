from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from measure.synthetic_fields import field_of, sine
from sumo_rhc.errors import InputError
from sumo_rhc.measure.waves.congestion import congested_stretches
from sumo_rhc.report.common.style import new_figure
from sumo_rhc.report.waves.plots import (
    draw_field,
    fundamental_plot,
    ring_shape_plot,
    space_time_plot,
)

FIELD = field_of(sine(np.random.default_rng(0), -5.0))


def test_the_field_fills_the_axes_in_km_h():
    _, (axes,) = new_figure()
    mesh = draw_field(axes, FIELD, max_speed=25.0)
    assert np.allclose(mesh.get_array(), 3.6 * FIELD.speed.T)
    assert mesh.get_clim() == pytest.approx((0, 90))
    assert (*axes.get_xlim(), *axes.get_ylim()) == pytest.approx((-2.5, 897.5, -12.5, 987.5))


def test_the_line_has_the_slope_of_the_wave():
    (line,) = space_time_plot(FIELD, congested_stretches(FIELD)).figure.axes[0].lines
    duration, distance = np.diff(line.get_xydata(), axis=0)[0]
    assert distance / duration == pytest.approx(-5.0, rel=0.02)


def test_the_fundamental_diagram_is_in_vehicles_a_km_and_an_hour():
    ones = np.ones(FIELD.speed.shape)
    plot = fundamental_plot(replace(FIELD, density=0.03 * ones, flow=0.5 * ones))
    assert np.allclose(plot.figure.axes[0].collections[0].get_offsets(), [30, 1800])
    with pytest.raises(InputError, match="needs trajectories"):
        fundamental_plot(FIELD)


@pytest.mark.parametrize(("slowest", "limits"), [(12.0, (43.2, 72)), (8.0, (0, 72))])
def test_colours_start_at_zero_only_where_speeds_fall_below_half(slowest, limits):
    speed = np.where(FIELD.speed < FIELD.speed.mean(), slowest, 20.0)
    _, (axes,) = new_figure()
    assert draw_field(axes, replace(FIELD, speed=speed)).get_clim() == pytest.approx(limits)


def test_a_rings_wave_keeps_its_shape_in_the_figure_as_it_grows():
    shape = np.resize([1.0, 0.0, -1.0, 0.0], len(FIELD.positions))
    field = replace(FIELD, speed=15 + np.outer(np.geomspace(1e-3, 5, len(FIELD.times)), shape))
    unmeasured = SimpleNamespace(measured=SimpleNamespace(phase_velocity=None))
    (mesh,) = ring_shape_plot([("", field, unmeasured)]).figure.axes[0].collections
    assert np.allclose(mesh.get_array(), shape[:, None])
