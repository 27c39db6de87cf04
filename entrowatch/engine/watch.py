"""One detector inside a Monitor, with its reports placed in the stream's raw input."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from entrowatch.detectors.alarm import Alarm, Reading, Report
from entrowatch.detectors.base import Detector
from entrowatch.engine.alert import Severity
from entrowatch.stream.events import Events, PositionIndex
from entrowatch.stream.state import Stateful


class Finding(NamedTuple):
    """A report whose positions count raw input events. An unknown time is NaN.

    `kind` tells apart the episodes that one detector can have open at once, as `quality` does.
    """

    detector: str
    report: Report
    time: float
    change_time: float = float("nan")
    severity: Severity = "warning"
    kind: str = ""


class Watch(Stateful):
    """Feeds a detector a prepared series, and maps what it reports back to the raw input."""

    _saved = ("detector", "_trail")

    def __init__(self, name: str, detector: Detector) -> None:
        self.name, self.detector = name, detector
        #: The number of symbols that it takes, or None if it takes real values.
        self.alphabet: int | None = getattr(detector, "alphabet", None)
        self._trail = PositionIndex(detector.lookback, detector.resolution)
        #: Whether to report every look, and not only episodes.
        self.observed = False

    def feed(
        self, series: Events, confirm: Callable[[Finding], object] | None = None
    ) -> list[Finding]:
        """Take the next events, none of them missing. `confirm` is as `Detector.confirm`."""
        if not series.values.size:
            return []
        first = self._trail.count
        self._trail.extend(series)
        if confirm:
            self.detector.confirm = lambda alarm: confirm(self._place(alarm, series, first))
        reports = self.detector.scan(series.values, self.observed)
        if confirm:
            del self.detector.confirm
        findings = [self._place(report, series, first) for report in reports]
        self._trail.trim()
        return findings

    def _place(self, report: Report, series: Events, first: int) -> Finding:
        index = int(series.positions[report.index - first])
        time = float(series.times[report.index - first])
        apart = self.detector.episode_per_direction and not isinstance(report, Reading)
        kind = getattr(report, "direction", "") if apart else ""
        found = Finding(self.name, dataclasses.replace(report, index=index), time, kind=kind)
        if not isinstance(report, Reading) and report.critical:
            found = found._replace(severity="critical", kind=f"{kind}critical")
        if not isinstance(report, Alarm):
            return found
        change, change_time = self._trail.origin(report.change_index, report.index)
        alarm = dataclasses.replace(report, index=index, change_index=change)
        return found._replace(report=alarm, change_time=change_time)
