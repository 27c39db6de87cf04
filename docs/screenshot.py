"""Draw the README's picture from simulated prices: `python -m docs.screenshot`.

It needs Playwright, and Chromium on PATH.
"""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from entrowatch import Monitor
from entrowatch.simulate.markets import prices
from entrowatch.web.recorder import Recorder
from entrowatch.web.report import Report

PICTURE = Path(__file__).parent / "images" / "report.png"


def write_report(path: Path) -> None:
    values, times, _ = prices(length=13_000, change=9_000)
    monitor, recorder = Monitor("market", stream="simulated"), Recorder()
    monitor.observe(lambda look: recorder.look(monitor, look))
    recorder.signal(monitor, values, times)
    for alert in monitor.update_many(values, times):
        recorder.alert(alert)
    Report(path).write("Simulated minute bars", command="replay", recorder=recorder)


def photograph(report: Path, picture: Path) -> None:
    """The page down to its list of alerts, each closed to one line."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1200, "height": 1200})
        page.goto(report.as_uri())
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = false)")
        alerts = page.locator("#alerts").bounding_box()
        bottom = alerts["y"] + alerts["height"] + 14
        page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": 1200, "height": bottom})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_report(Path(folder, "report.html"))
        photograph(Path(folder, "report.html"), PICTURE)
    print(PICTURE)
