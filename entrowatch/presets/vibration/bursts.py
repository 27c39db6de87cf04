"""Telling the regular pauses of a sensor that sends bursts from gaps."""

import math
import statistics

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.engine.quality import all_clear, notice
from entrowatch.engine.watch import Finding
from entrowatch.jit import kernel
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

#: In seconds: less is no pause but a network's jitter, and less is no gap.
_PAUSE, _GAP = 1.0, 5.0
#: The longest run that is taken for a burst when first seen, in seconds or else in samples.
_BURST_SECONDS, _BURST_SAMPLES = 15.0, 32_768
#: A pause is regular up to so many times the usual one, so that two lost bursts pass.
_LONGER = 3.5


@kernel
def _next_pause(times: Floats, positions: Ints, start: int, seconds: float, samples: int) -> int:
    """The first sample after `start` that is further than this from the last, or begins times."""
    times, positions = times[start:], positions[start:]
    # Without an early exit, the loop takes several samples at a time.
    first = times.size
    for i in range(1, times.size):
        apart = (times[i] - times[i - 1] > seconds) | (positions[i] - positions[i - 1] > samples)
        timed = math.isnan(times[i - 1]) & (not math.isnan(times[i]))
        first = min(first, i if apart | timed else times.size)
    return start + first


class BurstGaps(Stateful):
    """Notices gaps, but not a pause that follows a burst and is as long as the latest ones.

    A pause shows in the times, or as missing values. Notices come at multiples of `tick`, which is
    1 for single values that form no bursts.
    """

    _saved = ("_seen", "_last", "_time", "_began", "_burst", "_pauses", "_gap", "_firing")

    def __init__(self, rate: float, tick: int) -> None:
        self._rate, self._tick = rate, tick
        self._least = max(_PAUSE, _LONGER / rate)
        self._longest = max(_BURST_SECONDS * rate, _BURST_SAMPLES) if tick > 1 else 1
        self._seen = 0
        # The position and time of the latest sample.
        self._last, self._time = -1, math.nan
        # Where the current burst began, and the samples in the one before.
        self._began = self._burst = 0
        self._pauses: list[float] = []
        # A gap since the latest tick: its seconds, and the position and time before it.
        self._gap: list[float] = []
        self._firing = False
        #: Of the events just processed, the position after each pause, and its seconds.
        self.resumed: list[tuple[int, float]] = []

    def due(self) -> int:
        """As `Pipeline.due`."""
        return self._tick - self._seen % self._tick

    def process(self, events: Events, samples: Events) -> list[Finding]:
        """Take all of the next raw events, and those of them that are not missing."""
        size, self.resumed = events.values.size, []
        calm = samples.values.size == size and not (self._gap or self._firing)
        if calm and not self._pauses_in(samples):
            self._seen += size
            self._last, self._time = int(samples.positions[-1]), float(samples.times[-1])
            return []
        findings, start = [], 0
        while start < size:
            end = min(start + self.due(), size)
            part = events.part(start, end)
            self._follow(part.finite())
            self._seen, start = self._seen + end - start, end
            if self._seen % self._tick == 0:
                findings += self._judge((int(part.positions[-1]), float(part.times[-1])))
        return findings

    def _pause_before(self, samples: Events, at: int) -> float:
        """The seconds from the latest sample to this one."""
        by_position = (int(samples.positions[at]) - self._last) / self._rate
        return float(np.fmax(samples.times[at] - self._time, by_position))

    def _times_begin(self, samples: Events, at: int) -> bool:
        return math.isnan(self._time) and not math.isnan(samples.times[at])

    def _end_of_run(self, samples: Events, start: int) -> int:
        most = int(self._least * self._rate)
        return _next_pause(samples.times, samples.positions, start, self._least, most)

    def _pauses_in(self, samples: Events) -> bool:
        first = self._pause_before(samples, 0) > self._least or self._times_begin(samples, 0)
        return first or self._end_of_run(samples, 0) < samples.values.size

    def _follow(self, samples: Events) -> None:
        at = 0
        while at < samples.values.size:
            pause = self._pause_before(samples, at)
            if pause > self._least and self._last >= 0:
                self._note(pause, first=pause)
                self._burst, self._began = self._last + 1 - self._began, int(samples.positions[at])
                self._pauses = [*self._pauses[-2:], pause]
                self.resumed.append((self._began, pause))
            elif self._times_begin(samples, at):
                # A history without times is no part of the first burst.
                self._began = int(samples.positions[at])
            at = self._end_of_run(samples, at)
            self._last, self._time = int(samples.positions[at - 1]), float(samples.times[at - 1])

    def _note(self, pause: float, first: float) -> None:
        """Note it as a gap, unless it is regular. `first` is taken as usual until one is known."""
        burst = self._last + 1 - self._began
        bursts = burst <= self._longest or abs(burst - self._burst) <= self._burst / 10
        usual = statistics.median_low(self._pauses or [first])
        if pause > _GAP and not self._gap and not (bursts and pause <= _LONGER * usual):
            self._gap = [pause, max(self._last, 0), self._time]

    def _judge(self, now: tuple[int, float]) -> list[Finding]:
        missing = (now[0] - self._last) / self._rate
        if missing > self._least:
            self._note(missing, first=max(self._least, _BURST_SECONDS))
        gap, self._gap = self._gap, []
        if bool(gap) == self._firing:
            return []
        self._firing = bool(gap)
        if not gap:
            return [all_clear("gap", now, 0.0, _GAP)]
        summary = f"The signal has a gap: no value came for {gap[0]:,.0f} s."
        return [notice("gap", summary, now, (int(gap[1]), gap[2]), gap[0], _GAP)]
