"""Decoding many records at once, for a backlog of the commonest kind of message."""

from array import array
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.connectors.messages.decoder import Decoder
from entrowatch.connectors.messages.formats import MAX_MESSAGE_BYTES
from entrowatch.connectors.messages.rejected import Rejected


class Columns(NamedTuple):
    """One event for each record."""

    streams: list[str]
    values: Floats
    times: Floats


class ColumnDecoder(Decoder):
    """Runs no Python code for a record, which makes it about three times faster."""

    def decode_many(
        self, keys: Sequence[bytes | None], messages: Sequence[Any], timestamps: Sequence[int]
    ) -> Columns | None:
        """What `decode` would give, if each record is a flat object with a number and a known key.

        Otherwise None, and the records are to be decoded one by one.
        """
        try:
            if self._flat is None or max(map(len, messages)) > MAX_MESSAGE_BYTES:
                return None
            rows = list(map(self._flat, messages))
            names = map(attrgetter("key"), rows) if self._keyed_by_field else keys
            streams = list(map(self._streams.__getitem__, names))
            values, times = _values(rows), self._times(rows, timestamps)
        except (ValueError, TypeError, KeyError, RecursionError, Rejected):
            return None
        return (
            Columns(streams, values, times) if np.isfinite(values).all() and all(streams) else None
        )

    def _times(self, rows: list[Any], timestamps: Sequence[int]) -> Floats:
        cells = list(map(attrgetter("time"), rows))
        if cells[0] is None and cells.count(None) == len(cells):
            stamps = _floats(timestamps)
            return np.where(stamps < 0, np.nan, stamps / 1e3)
        if type(cells[0]) is float:
            numbers = _floats(cells)
            ends = float(numbers.min()), float(numbers.max())
            # A number's size tells its unit, so all between two of one unit have that unit.
            for per_second in (1.0, 1e3, 1e6, 1e9):
                if all(end > 0 and self._seconds(end) == end / per_second for end in ends):
                    return numbers / per_second
        if None in cells:
            raise ValueError("Some records have a time and some have none.")
        return _floats(map(self._seconds, cells))


def _values(rows: list[Any]) -> Floats:
    """The first of the value's possible fields that the rows have, if they all agree on it."""
    for field in ("first", "second", "third"):
        cells = list(map(attrgetter(field), rows))
        if cells[0] is not None or cells.count(None) < len(cells):
            break
    return _floats(cells)


def _floats(cells: Iterable[Any]) -> Floats:
    """Unlike NumPy, this raises TypeError for None and for text."""
    return np.frombuffer(array("d", cells))
