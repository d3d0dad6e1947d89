"""The plots of a ring and of a validation show the numbers of their results."""

import numpy as np
from pytest import approx


def test_the_amplitude_on_a_ring_starts_at_1_mm_s_and_fades_at_the_measured_rate(once):
    run = once("demo").runs[1]
    measured, predicted = run.plot("growth").axes[0].lines
    time, amplitude = measured.get_data()
    late = time > time[-1] / 2
    assert amplitude[0] == approx(0.0036, rel=0.01)
    slope = np.polyfit(time[late], np.log(amplitude[late]), 1)[0]
    assert slope == approx(run.waves.measured.growth_rate, rel=0.01)
    slopes = np.diff(np.log(predicted.get_ydata())) / np.diff(time)
    assert slopes == approx(run.waves.predicted.growth_rate)
    assert predicted.get_ydata()[late] == approx(amplitude[late], rel=0.01)


def test_the_stripes_on_a_ring_move_at_the_speed_in_their_title(once):
    axes = once("demo").runs[1].plot("space-time").axes[0]
    (mesh,) = axes.collections
    time, position = np.moveaxis(mesh.get_coordinates(), 2, 0)
    wavenumber = 2 * np.pi / (24 * 21)  # one wave on 24 cars, each with its gap of 16 m
    phase = np.unwrap(np.angle((mesh.get_array() * np.exp(1j * wavenumber * position)).sum(0)))
    late = slice(len(phase) // 2, None)
    speed = np.polyfit(time[0, late], phase[late] / wavenumber, 1)[0]
    assert 3.6 * speed == approx(float(axes.get_title().removesuffix("km/h")), abs=0.1)


def test_a_validation_plots_each_measured_value_over_its_prediction(once):
    result = once("validate", quick=True)
    case = next(case for case in result.cases if case.folder)
    checks = {check.quantity: check for check in case.checks}
    panels = zip(result.plot().axes, ("phase_velocity", "growth_rate"), (3.6, 1), strict=True)
    for axes, quantity, factor in panels:
        point = factor * checks[quantity].predicted, factor * checks[quantity].measured
        assert axes.lines[0].get_xydata()[0] == approx(point, rel=1e-12)
