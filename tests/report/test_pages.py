"""Reports in Chromium, and the pictures of the network in them."""

import base64
import io
import re
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright
from pytest import approx

import sumo_rhc
from sumo_rhc.measure.road.places import LaneShape, pieces_of

# What reaches past the window, is clipped by its box, or is a picture that did not load.
# On a phone, a wide table may scroll sideways.
CUT_OFF = """phone => [...document.body.querySelectorAll('*')].filter(each => {
    if (phone && each.closest('.scroll')) return false;
    const clipped = each.clientWidth && each.scrollWidth > each.clientWidth + 1;
    return clipped || each.getBoundingClientRect().right > innerWidth || each.naturalWidth === 0;
}).map(each => each.outerHTML.slice(0, 120))"""
SWING = {"platoon.vehicles": 2, "platoon.amplitude": 2, "platoon.period": 15}
KNOWN = {"hardware.lag": 0, "hardware.delay": 0, "controller.s0": 2}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


def folder_of(kind, once, road, out):
    if kind == "run":
        film = {"output.animation": True}
        return sumo_rhc.run(road(end=40), penetration=0.5, settings=film, out=out).folder
    if kind == "probe":
        return once("probe", "motorway", controller="acc-two-sided", end=900).folder
    if kind == "study":
        return sumo_rhc.study(road(end=20), penetrations=[0, 1], seeds=2, out=out).folder
    if kind == "validation":
        return once("validate", quick=True).folder
    if kind == "demo":
        return once("demo").folder
    platoon = once("run", "platoon", controller="linear-acc", end=60, settings=SWING).folder
    if kind == "waves":
        sumo_rhc.waves(platoon, out=out)
        return out
    return sumo_rhc.calibrate(platoon, settings=KNOWN, out=out).folder


@pytest.mark.parametrize(
    "kind", ["run", "probe", "study", "validation", "demo", "waves", "calibration"]
)
def test_a_report_is_one_file_that_fits_the_window(browser, once, road, tmp_path, kind):
    report = Path(folder_of(kind, once, road, tmp_path), "report.html").as_uri()
    page, errors, requests = browser.new_page(), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report)
    for width in (1280, 400):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(CUT_OFF, width == 400) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (errors, requests) == ([], [report])
    assert page.locator("img").count() > 0
    page.close()


def test_the_film_has_a_frame_for_each_instant_and_an_edited_network_is_not_drawn(road, tmp_path):
    scenario = road(end=12)
    run = sumo_rhc.run(scenario, settings={"output.animation": True}, out=tmp_path)
    (gif,) = re.findall(r'image/gif;base64,([^"]+)', (tmp_path / "report.html").read_text("utf-8"))
    assert Image.open(io.BytesIO(base64.b64decode(gif))).n_frames == 12
    assert "network" in run.plots()
    with scenario.with_name("n.net.xml").open("a") as net:
        net.write("<!-- edited -->")
    assert "network" not in run.plots()


def test_each_piece_of_road_has_its_own_speed_and_shares():
    rows = pl.LazyFrame(
        [
            ("a_0", 10.0, 30.0, "cruising", False),
            ("a_1", 40.0, 20.0, "following", True),
            ("a_0", 60.0, 5.0, "handover", None),
            ("a_0", 70.0, 3.0, None, None),
        ],
        ["lane", "position", "speed", "mode", "overridden"],
        orient="row",
    )
    twice_as_long = LaneShape(np.array([[0.0, 0], [0, 200]]), 100.0)
    pieces = pieces_of(rows, {"a_0": twice_as_long, "a_1": twice_as_long})
    assert (
        approx(np.array([[25, 0.5, 0], [4, 0, 1]]))
        == np.array([pieces.speed, pieces.overridden, pieces.handed_over]).T
    )
    assert pieces.lines[1][[0, -1], 1] == approx([100, 200])
