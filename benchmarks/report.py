"""What a report costs on a long recording: `python -m benchmarks.report [EVENTS]`.

It needs Playwright, and Chromium on PATH.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from entrowatch import Monitor
from entrowatch.web.recorder import Recorder
from entrowatch.web.report import Report

CHUNK = 100_000


def replay(events: int, report: Path | None) -> float:
    """CPU seconds to watch a simulated random walk of minute bars, and write any report."""
    random, monitor, recorder = np.random.default_rng(0), Monitor("market"), Recorder()
    if report:
        monitor.observe(lambda look: recorder.look(monitor, look))
    began, last = time.process_time(), 100.0
    for start in range(0, events, CHUNK):
        prices = last * np.exp(np.cumsum(random.normal(0, 1e-4, CHUNK)))
        times, last = 1e9 + 60.0 * np.arange(start, start + CHUNK), prices[-1]
        alerts = monitor.update_many(prices, times)
        if report:
            recorder.signal(monitor, prices, times)
            for alert in alerts:
                recorder.alert(alert)
    if report:
        Report(report).write("A simulated random walk", recorder=recorder)
    return time.process_time() - began


def browse(report: Path) -> tuple[float, float]:
    """CPU seconds of the page's own thread to open the report, and to zoom in once."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        tools = page.context.new_cdp_session(page)
        tools.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy() -> float:
            page.wait_for_timeout(500)
            metrics = tools.send("Performance.getMetrics")["metrics"]
            return next(m["value"] for m in metrics if m["name"] == "TaskDuration")

        page.goto(report.as_uri())
        opened = busy()
        page.get_by_title("Zoom in").dispatch_event("click")
        return opened, busy() - opened


def main(events: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.html")
        replay(CHUNK, report)  # loads the kernels
        plain, reported = replay(events, None), replay(events, report)
        print(f"{events:,} events: {plain:.1f} s of CPU alone, {reported:.1f} s with the report")
        opening, zooming = browse(report)
        size = report.stat().st_size / 1e6
        print(f"The report: {size:.1f} MB, {opening:.2f} s to open, {zooming:.2f} s to zoom")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000)
