"""Reports in Chromium, and their files.

The reports of a probe, a study and the theory are opened in test_documented_code.py.
"""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

import sumo_rhc
from sumo_rhc.report.common.page import save_plots
from sumo_rhc.report.common.style import Plot, new_figure

SWING = {"platoon.vehicles": 2, "platoon.amplitude": 2, "platoon.period": 15}
KNOWN = {"hardware.lag": 0, "hardware.delay": 0, "controller.s0": 2}


@pytest.fixture
def platoon(once):
    return once("run", "platoon", controller="linear-acc", end=60, settings=SWING)


def test_the_report_of_the_demo_fits_the_window(check_report, once):
    check_report(once("demo").folder)


def test_the_report_of_a_validation_fits_the_window(check_report, once):
    check_report(once("validate", quick=True).folder)


def test_the_report_of_a_calibration_fits_the_window(check_report, once, platoon):
    check_report(once("calibrate", platoon.folder, settings=KNOWN).folder)


def test_the_report_of_measured_waves_fits_the_window(check_report, platoon, tmp_path):
    sumo_rhc.waves(platoon.folder, out=tmp_path)
    check_report(tmp_path)


def test_a_runs_film_has_a_frame_for_each_instant_and_an_edited_network_is_not_drawn(
    check_report, road, tmp_path
):
    scenario = road(end=40)
    run = sumo_rhc.run(scenario, penetration=0.5, settings={"output.animation": True}, out=tmp_path)
    (gif,) = re.findall(r'image/gif;base64,([^"]+)', (tmp_path / "report.html").read_text("utf-8"))
    assert Image.open(io.BytesIO(base64.b64decode(gif))).n_frames == 40
    assert "network" in run.plots()
    with scenario.with_name("n.net.xml").open("a") as net:
        net.write("<!-- edited -->")
    assert "network" not in run.plots()
    check_report(tmp_path)


def test_a_plot_is_saved_as_a_pdf_and_at_300_dots_an_inch(print_settings, tmp_path, monkeypatch):
    for name, value in print_settings.items():
        monkeypatch.setattr(f"sumo_rhc.report.common.page.{name}", value)
    save_plots([Plot("small", "", new_figure(size=(2, 1))[0])], tmp_path)
    assert (tmp_path / "small.pdf").read_bytes().startswith(b"%PDF")
    with Image.open(tmp_path / "small.png") as picture:
        assert picture.size == (600, 300)


def test_the_swings_of_a_platoon_are_drawn_in_km_h_beside_the_transfer_function(platoon):
    measured, predicted = platoon.plot("amplification").axes[0].lines
    k1, k2, td, step = 0.23, 0.07, 1.1, 0.1
    z = np.exp(2j * np.pi * step / 15)
    speed = step / (z - 1)  # for a unit of acceleration, in ballistic steps
    position = speed**2 * (z + 1) / 2
    gain = abs((k1 * position + k2 * speed) / (1 + k1 * position + (k2 + k1 * td) * speed))
    assert measured.get_xydata()[0] == pytest.approx([0, 7.2], rel=0.01)
    assert predicted.get_ydata()[:2] == pytest.approx([7.2, 7.2 * gain], rel=1e-4)
