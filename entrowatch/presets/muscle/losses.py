"""Samples that never arrived, as the times of those that did arrive show it.

A sample's delay is its time less the time that its position implies. Jitter, rounding and a stalled
network raise the delay for a while. Only a loss raises it for good.
"""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.presets.muscle.quality import CLEAR_SECONDS, LOST
from entrowatch.presets.muscle.trend import median
from entrowatch.stream.state import Stateful

_CONFIRMED = 3  # looks in a row with the delay raised
_LEARNED = 8  # looks that show the jitter, before which nothing is confirmed
_LARGEST_JITTER = 2.0  # seconds; a larger step back is a clock that was set
_FORGETTING = 0.99  # of the jitter, at each look
_REMEMBERED = CLEAR_SECONDS  # looks after a loss, in which another is the same trouble


def lost_within(times: Floats, rate: float) -> float:
    """The share of one segment's samples that is missing, if each has a time of its own."""
    steps = np.diff(times)
    if not len(steps) or not (steps > 0).all():
        return 0.0
    return 1 - max(1 / rate, float(steps.min())) / float(steps.mean())


class Losses(Stateful):
    """Follows the delay from look to look. It may grow by the share `LOST`, as clocks differ."""

    _saved = (
        *("_times", "_period", "_stamp", "_excess", "_jitter"),
        *("_looks", "_raised", "_since_loss", "_lossy"),
    )

    def __init__(self, rate: float, look: int, lookback: int) -> None:
        self.rate, self.look, self.lookback = rate, look, lookback
        self._times: Floats = np.empty(0)
        self._period = math.inf  # the shortest yet seen, as a clock may be slower than `rate`
        self._stamp = [math.nan, math.nan]  # a position and its time, typical of the last look
        self._excess = self._jitter = 0.0
        self._looks = self._raised = 0
        self._since_loss = _REMEMBERED
        self._lossy: list[int] = []  # the last position of each look that lacks samples
        #: The share of the latest looks that is confirmed lost, and whether that has just recurred.
        self.lost, self.recurs = 0.0, False

    def extend(self, times: Floats) -> None:
        """Take the times of the next samples, up to the end of a look."""
        self._times = np.concatenate([self._times, times])

    def spoils(self, start: int, stop: int) -> bool:
        """Whether samples may be missing between these positions."""
        return any(start <= last < stop + self.look - 1 for last in self._lossy)

    def close(self, last: int) -> None:
        """End the look whose last sample is at this position."""
        times, self._times, self.lost = self._times, np.empty(0), 0.0
        self._since_loss += 1
        if math.isnan(rise := self._rise(times, last)):
            return
        allowed = LOST * self.look / self.rate
        self._looks += 1
        self._jitter = max(_FORGETTING * self._jitter, min(-rise, _LARGEST_JITTER))
        self._excess = max(self._excess + rise - (0.0 if self._raised else allowed), 0.0)
        raised = self._excess > allowed / 4 + 2 * self._jitter
        self._raised = self._raised + 1 if raised else 0
        self._lossy = [end for end in self._lossy if end > last - self.lookback]
        if rise > allowed and (raised or self._since_loss < _REMEMBERED):
            self._lossy.append(last)
        if self._raised >= _CONFIRMED and self._looks >= _LEARNED:
            missing = self._excess + allowed
            self.lost = missing / (missing + self._raised * self.look / self.rate)
            self.recurs, self._since_loss = self._since_loss < _REMEMBERED, 0
            self._excess, self._raised = 0.0, 0

    def _rise(self, times: Floats, last: int) -> float:
        """By how many seconds the delay grew since the last look; NaN if the times do not say."""
        # Of samples that share a stamp, only the last says how many the stamp had.
        steps = np.diff(times)
        ends = np.flatnonzero(abs(steps) > 0)
        if not len(ends):
            ends = np.flatnonzero(np.isfinite(times))[-1:]
            if not len(ends) or times[ends[0]] == self._stamp[1]:
                return math.nan
        if len(ends) > 1:
            self._period = min(self._period, float((steps[ends[:-1]] / np.diff(ends)).min()))
        period = max(self._period, 1 / self.rate) if self._period < math.inf else 1 / self.rate
        ends = ends[ends >= min(len(times) * 3 // 4, ends[-1])]
        end = ends[-1]
        time = times[end] + median(times[ends] - times[end] + (end - ends) * period)
        (position, then), self._stamp = (
            self._stamp,
            [float(last + 1 - len(times) + end), float(time)],
        )
        return self._stamp[1] - then - (self._stamp[0] - position) * period
