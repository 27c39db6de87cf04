"""A stream's raw input in bounded memory: equal buckets of events, which widen as it grows."""

import copy
import math
from typing import Self

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.stream.symbolisers import Labels
from entrowatch.stream.values import as_numbers, as_series

#: The categories that get a colour of their own. The last one also stands for all later ones.
SHOWN_LABELS = 8


class Buckets:
    """One row for each `width` events, which `merge` makes from their own rows."""

    def __init__(self, merge: np.ufunc, columns: int) -> None:
        self.width = 1
        self.events = 0
        self._merge = merge
        self._rows = np.empty((0, columns))
        self._times = np.empty(0)

    def __len__(self) -> int:
        return math.ceil(self.events / self.width)

    @property
    def rows(self) -> Floats:
        return self._rows[: len(self)]

    @property
    def times(self) -> Floats:
        """The time of each bucket's first event."""
        return self._times[: len(self)]

    def add(self, rows: Floats, times: Floats, limit: int) -> None:
        """Take a row for each of the next events, and keep at most `limit` buckets."""
        self.fit(limit, len(rows))
        used, room = len(self), -self.events % self.width
        if room and len(rows):
            last = self._rows[used - 1]
            self._merge(last, self._merge.reduce(rows[:room]), out=last)
        starts = np.arange(room, len(rows), self.width)
        if used + starts.size > len(self._rows):
            self._reserve(min(2 * (used + starts.size), limit))
        if starts.size:
            self._rows[used : used + starts.size] = self._merge.reduceat(rows, starts)
            self._times[used : used + starts.size] = times[starts]
        self.events += len(rows)

    def fit(self, limit: int, coming: int = 0) -> None:
        """Widen the buckets until `limit` of them hold these events and the `coming` ones."""
        factor = 1
        while self.events + coming > limit * self.width * factor:
            factor *= 2
        if factor > 1:
            starts = np.arange(0, len(self), factor)
            self._rows, self._times = self._merge.reduceat(self.rows, starts), self.times[starts]
            self.width *= factor

    def fitted(self, limit: int) -> Self:
        """These events in at most `limit` buckets, to be read before any more are added."""
        coarser = copy.copy(self)
        coarser.fit(limit)
        return coarser

    def _reserve(self, size: int) -> None:
        self._rows = np.resize(self.rows, (size, self._rows.shape[1]))
        self._times = np.resize(self.times, size)


class Envelope(Buckets):
    """The highest value of each bucket and the negative of its lowest, so that no spike is lost."""

    def __init__(self) -> None:
        super().__init__(np.fmax, 2)

    def take(self, values: Array, times: Floats, limit: int) -> None:
        numbers = as_numbers(values)
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        self.add(np.stack([numbers, -numbers]).T, times, limit)


class Shares(Buckets):
    """How often each category occurs in each bucket."""

    def __init__(self) -> None:
        super().__init__(np.add, SHOWN_LABELS)
        self._labels = Labels(SHOWN_LABELS)

    @property
    def names(self) -> list[str]:
        names = list(self._labels.names)
        return [*names[:-1], "all others"] if self._labels.overflowed else names

    def take(self, values: Array, times: Floats, limit: int) -> None:
        symbols = self._labels.transform(as_series(values))
        matches = np.arange(SHOWN_LABELS)[:, None] == symbols
        self.add(matches.astype(np.float64).T, times, limit)
