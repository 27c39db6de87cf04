"""Telling the regular pauses of a sensor that sends bursts from gaps."""

import dataclasses
import math
import statistics

import numpy as np

from entrowatch.detectors.alarm import Alarm
from entrowatch.engine.quality import Gaps
from entrowatch.engine.watch import Finding
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

#: In seconds: less is no pause but a network's jitter, and less is no gap.
_PAUSE, _GAP = 1.0, 5.0
#: The longest run that is taken for a burst when first seen, in seconds or else in samples.
_BURST_SECONDS, _BURST_SAMPLES = 15.0, 32_768
#: A pause is regular up to so many times the usual one, so that two lost bursts pass.
_LONGER = 3.5


class BurstGaps(Stateful):
    """Notices gaps, but not a pause that follows a burst and is as long as the latest ones."""

    _saved = ("_gaps", "_time", "_began", "_burst", "_pauses")

    def __init__(self, rate: float, tick: int) -> None:
        self._rate = rate
        self._gaps = Gaps(max(math.ceil(_GAP * rate), 3), tick, quiet=tick)
        self._longest = max(_BURST_SECONDS * rate, _BURST_SAMPLES)
        self._time = math.nan
        # Where the current burst began, and the samples in the one before.
        self._began = self._burst = 0
        self._pauses: list[float] = []

    def due(self) -> int:
        """As `Pipeline.due`."""
        return self._gaps.due()

    def process(self, events: Events) -> list[Finding]:
        """Take all of the next raw events."""
        times, least = events.times, max(_PAUSE, _LONGER / self._rate)
        findings, start = [], 0
        ends = (np.flatnonzero(np.diff(times) > least) + 1).tolist()
        for at in [0, *ends]:
            pause = float(times[at] - (times[at - 1] if at else self._time))
            if pause > least and self._is_regular(pause, int(events.positions[at])):
                findings += self._gaps.process(_part(events, start, at))
                self._gaps.excuse_pause()
                start = at
        self._time = float(times[-1])
        findings += self._gaps.process(_part(events, start, times.size))
        return [self._in_seconds(finding) for finding in findings]

    def _is_regular(self, pause: float, position: int) -> bool:
        burst, before = position - self._began, self._burst
        self._began, self._burst = position, burst
        usual = statistics.median_low(self._pauses) if self._pauses else math.inf
        self._pauses = [*self._pauses[-2:], pause]
        # Single values have no bursts, and Gaps learns their step by itself.
        short = burst <= self._longest and self._gaps.tick > 1
        return (short or abs(burst - before) <= before / 10) and pause <= _LONGER * usual

    def _in_seconds(self, finding: Finding) -> Finding:
        """The notice without a count of samples, which is wrong for a sensor that pauses."""
        if not isinstance(finding.report, Alarm):
            return finding
        summary = (
            f"The signal has a gap of at least {finding.report.statistic / self._rate:,.0f} s."
        )
        return finding._replace(report=dataclasses.replace(finding.report, summary=summary))


def _part(events: Events, start: int, end: int) -> Events:
    return Events(events.values[start:end], events.positions[start:end], events.times[start:end])
