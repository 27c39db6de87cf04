"""Placing times on one line: local clocks across their changes, and days across midnight."""

import math
from datetime import UTC

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.connectors.files.series import Job
from entrowatch.connectors.times import DAY, find_zone, zone_offsets

_QUARTER_HOUR = 900  # clocks change only on a quarter of an hour
_JITTER = 60


class Timeline:
    """Takes the times of a file in row order. Rows are never reordered by their times."""

    def __init__(self, job: Job, wraps: bool, keyed: bool, interval: float | None) -> None:
        self._job = job
        self._zone = find_zone(job.selection.time_zone)
        self._wraps = wraps
        self._watch_order = not keyed
        # In hourly rows of one stream, the repeated hour shows only as a repeated time.
        self._slack = -1 if not keyed and (interval or 0) >= 3600 else _JITTER
        self._last = math.nan
        self._days = 0
        self._told = False

    def place(self, seconds: Floats, local: Array | bool, lines: Ints) -> Floats:
        """The next times, counted in UTC or from the first midnight. NaN stays NaN."""
        known = ~np.isnan(seconds)
        if not known.all():
            local = local if isinstance(local, bool) else local[known]
            seconds[known] = self.place(seconds[known], local, lines[known])
        elif seconds.size:
            if self._wraps:
                seconds = self._past_midnight(seconds)
            elif self._zone is not UTC and np.any(local):
                seconds = self._in_zone(seconds, local, lines)
            if self._watch_order:
                self._note_step_back(seconds, bool(np.any(local)), lines)
            self._last = float(seconds[-1])
        return seconds

    def _past_midnight(self, seconds: Floats) -> Floats:
        steps = np.diff(seconds, prepend=self._last - self._days * DAY)
        days = self._days + np.cumsum(steps < -DAY / 2)
        self._days = int(days[-1])
        return seconds + days * float(DAY)

    def _in_zone(self, seconds: Floats, local: Array | bool, lines: Ints) -> Floats:
        quarters, codes = np.unique(seconds // _QUARTER_HOUR, return_inverse=True)
        offsets = np.array([zone_offsets(q * _QUARTER_HOUR, self._zone) for q in quarters.tolist()])
        placed: Floats = seconds - offsets[codes, 0] * local
        late = seconds - offsets[codes, 1] * local
        for row in np.flatnonzero(placed != late):
            before = placed[row - 1] if row else self._last
            if placed[row] + self._slack < before <= late[row] + _JITTER:
                placed[row] = late[row]
            if not self._told:
                self._told = True
                self._job.note(
                    f"Line {lines[row]} is in the hour that {self._zone} has twice, so its time "
                    "is ambiguous. The order of the rows decides which of the two it is."
                )
        return placed

    def _note_step_back(self, seconds: Floats, local: bool, lines: Ints) -> None:
        if not (seconds[0] < self._last or (seconds[1:] < seconds[:-1]).any()):
            return
        steps = np.diff(seconds, prepend=self._last)
        row = int(np.argmax(steps < 0))
        note = f"Time steps back {-steps[row]:.6g} s at line {lines[row]}. Rows keep their order."
        if local and self._zone is UTC and 1800 <= -steps[row] <= 3600:
            note += " If clocks went back there, local times are ambiguous: give --time-zone."
        self._job.note(note)
        self._watch_order = False
