"""A detector of noise that turns smooth, by the turning point test."""

from statistics import NormalDist

import numpy as np

from entrowatch.arrays import Array
from entrowatch.detectors import Alarm, Detector, Reading, Resolution


class TurningPoints(Detector):
    """Two in three points of continuous, independent noise are peaks or troughs. It finds fewer."""

    _saved = ("_z", "_firing")

    def __init__(self, window: int = 200, false_alarm_every: float = 200_000) -> None:
        if not 30 <= window < false_alarm_every:
            raise ValueError(f"window must be from 30 up to false_alarm_every, not {window}.")
        self.window, self.false_alarm_every = window, false_alarm_every
        self._stride = self.warmup = self.lookback = window
        self._threshold = -NormalDist().inv_cdf(window / false_alarm_every)
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._z, self._firing = 0.0, False

    def reading(self) -> Reading | None:
        return Reading(self._seen - 1, max(self._z, 0.0), self._threshold) if self._seen else None

    def _scan(self, values: Array) -> list[Alarm | Resolution]:
        reports: list[Alarm | Resolution] = []
        n = self.window
        for start in range(0, values.size, n):
            turns = int(np.count_nonzero(np.diff(np.diff(values[start : start + n]) > 0)))
            self._z = (2 * (n - 2) / 3 - turns) / ((16 * n - 29) / 90) ** 0.5
            first, last = self._seen + start, self._seen + start + n - 1
            if self._z > self._threshold and not self._firing:
                summary = f"Only {turns / (n - 2):.0%} of points turn, against 67% in noise."
                reports.append(Alarm(last, first, "down", self._z, self._threshold, summary))
                self._firing = True
            elif self._z < 1 and self._firing:
                reports.append(Resolution(last, max(self._z, 0.0), self._threshold))
                self._firing = False
        return reports
