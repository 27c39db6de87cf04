"""Events gathered from a backlog, so that each monitor takes many at once.

A call into a monitor costs much the same for 100 events as for 1,000, and alerts do not depend on
how events are batched. So behind a backlog, a few seconds of delay buy several times the speed.
"""

import time
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.connectors.messages.columns import Columns
from entrowatch.service.stream import Stream

# Gathering goes on for the longer time only while the streams have too few events each.
_USUAL_SECONDS, _LONGEST_SECONDS = 5.0, 15.0
_ENOUGH_EVENTS = 1000


class Gathered:
    """Events of one monitor on one partition, from the offset `start` on."""

    def __init__(self, streams: Iterable[Stream], start: int) -> None:
        self.start = start
        self._streams = list(streams)
        self._offsets = np.array([stream.offset for stream in self._streams], np.int64)
        self._highest = int(self._offsets.max(initial=0))
        self._numbers = {stream.monitor.stream: n for n, stream in enumerate(self._streams)}
        self._parts: list[tuple[Array, Floats, Floats]] = []
        self._events = 0
        self._began = time.monotonic()

    @property
    def overdue(self) -> bool:
        enough = self._events >= _ENOUGH_EVENTS * len(self._streams)
        return time.monotonic() - self._began > (_USUAL_SECONDS if enough else _LONGEST_SECONDS)

    def add(self, columns: Columns, offsets: Sequence[int]) -> bool:
        """Take all of the events, or none if one is of another stream."""
        # The smallest type, because NumPy sorts up to 16 bits in linear time.
        kind = np.min_scalar_type(len(self._streams))
        try:
            numbers = np.array(itemgetter(*columns.streams)(self._numbers), kind, ndmin=1)
        except KeyError:
            return False
        new: slice | Array = slice(None)
        if offsets[0] < self._highest:  # After a restart, each stream has its own start.
            new = np.fromiter(offsets, np.int64, len(offsets)) >= self._offsets[numbers]
        self._parts.append((numbers[new], columns.values[new], columns.times[new]))
        self._events += len(offsets)
        return True

    def by_stream(self) -> Iterator[tuple[Stream, Floats, Floats]]:
        """Each stream's values and times, in the order in which they came."""
        if not self._parts:
            return
        numbers, values, times = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.argsort(numbers, kind="stable")
        ends = np.cumsum(np.bincount(numbers, minlength=len(self._streams)))
        for stream, own in zip(self._streams, np.split(order, ends[:-1]), strict=True):
            if own.size:
                yield stream, values[own], times[own]
