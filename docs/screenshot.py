"""Draw the docs' pictures of reports: `python -m docs.screenshot [bearing]`.

It needs Playwright, and Chromium on PATH. The README's real bearing also needs ENTROWATCH_DATA.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks import quality_data, vibration
from entrowatch import Monitor
from entrowatch.arrays import Floats
from entrowatch.simulate.markets import prices
from entrowatch.web.recorder import Recorder
from entrowatch.web.report import Report

PICTURE = Path(__file__).parent / "images" / "report.png"
BEARING = PICTURE.with_name("bearing.png")
#: In pixels, where the bearing's chart of bands ends.
BELOW_THE_BANDS = 788


def replay(path: Path, title: str, monitor: Monitor, values: Floats, times: Floats) -> None:
    recorder = Recorder()
    monitor.observe(lambda look: recorder.look(monitor, look))
    recorder.signal(monitor, values, times)
    for alert in monitor.update_many(values, times):
        recorder.alert(alert)
    Report(path).write(title, command="replay", recorder=recorder)


def write_report(path: Path) -> None:
    values, times, _ = prices(length=13_000, change=9_000)
    replay(path, "Simulated minute bars", Monitor("market", stream="simulated"), values, times)


def write_bearing(path: Path) -> None:
    name, values = next(vibration.bearings(quality_data.folder()))
    burst, sample = np.divmod(np.arange(values.size), vibration.BURST)
    times = burst * vibration.EVERY + sample / vibration.RATE
    monitor = Monitor("vibration", stream=name, rate=vibration.RATE)
    replay(path, "A real bearing, run until it failed", monitor, values, times)


def photograph(report: Path, picture: Path, height: int | None = None) -> None:
    """The page down to `height`, or else to its list of alerts, each closed to one line."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 2000})
        page.goto(report.as_uri())
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = false)")
        alerts = page.locator("#alerts").bounding_box()
        bottom = height or alerts["y"] + alerts["height"] + 14
        page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": 1200, "height": bottom})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        if sys.argv[1:] == ["bearing"]:
            write_bearing(report)
            photograph(report, BEARING, BELOW_THE_BANDS)
        else:
            write_report(report)
            photograph(report, PICTURE)
    print(f"The picture is in {PICTURE.parent}.")
