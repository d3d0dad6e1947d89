import hashlib
import shutil
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import sumo_rhc
from one_lane import write_road

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    max_examples=50,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],  # no test may depend on the machine's load
)
settings.load_profile("seeded")

# What reaches past the window, is clipped by its box, or is a picture that did not load.
# On a phone, a wide table may scroll sideways.
CUT_OFF = """phone => [...document.body.querySelectorAll('*')].filter(each => {
    if (phone && each.closest('.scroll')) return false;
    const clipped = each.clientWidth && each.scrollWidth > each.clientWidth + 1;
    return clipped || each.getBoundingClientRect().right > innerWidth || each.naturalWidth === 0;
}).map(each => each.outerHTML.slice(0, 120))"""


@pytest.fixture(scope="session", autouse=True)
def print_settings():
    """Plots for print are saved coarsely and not as PDF, which is quicker. Gives the true way."""
    from sumo_rhc.report.common import page

    true = {name: getattr(page, name) for name in ("_PRINT_DPI", "_PRINT_FORMATS")}
    page._PRINT_DPI, page._PRINT_FORMATS = 30, ["png"]
    return true


@pytest.fixture(scope="session", autouse=True)
def warm_starts():
    if sys.platform == "linux":
        from sumo_rhc.cosim.sumo import process
        from warm_start import launch

        process.Process = launch


@pytest.fixture(scope="session")
def road(tmp_path_factory):
    return lambda **shape: write_road(tmp_path_factory.mktemp("road"), **shape)


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Calls a public function, unless a test in any process has made the same call."""
    base = tmp_path_factory.getbasetemp()
    shared = base if worker_id == "master" else base.parent

    def call(name, *arguments, **options):
        digest = hashlib.sha256(repr((name, arguments, sorted(options.items()))).encode())
        key = digest.hexdigest()[:12]
        with FileLock(shared / f"{key}.lock"):
            if (shared / key).exists():
                return sumo_rhc.load(shared / key)
            return getattr(sumo_rhc, name)(*arguments, **options, out=shared / key)

    return call


@pytest.fixture(scope="module")  # while it is open, Playwright holds the thread's event loop
def check_report():
    """Checks in Chromium that a folder's report is one file that fits a screen and a phone."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        yield lambda folder: pytest.skip("Chromium is not installed")
        return

    def check(folder):
        report = Path(folder, "report.html").resolve().as_uri()
        errors.clear()
        requests.clear()
        page.goto(report)
        for width in (1280, 400):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(CUT_OFF, width == 400) == []
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (errors, requests) == ([], [report])
        assert page.locator("img").count() > 0

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        errors, requests = [], []
        page.on("console", lambda message: errors.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        yield check
