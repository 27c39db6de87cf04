"""Decoding many records at once, for a backlog of the commonest kind of message."""

import struct
from collections.abc import Sequence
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
    """Makes no Python call and no tuple for a record, which more than doubles the speed."""

    def decode_many(
        self, keys: Sequence[bytes | None], messages: Sequence[Any], timestamps: Sequence[int]
    ) -> Columns | None:
        """What `decode` would give, if each record is a flat object with a number and a known key.

        Otherwise None, and the records are to be decoded one by one.
        """
        try:
            if self._flat is None or sum(map(len, messages)) > MAX_MESSAGE_BYTES:
                return None
            rows = list(map(self._flat, messages))
            known = self._streams
            if self._keyed_by_field:
                streams = [known[row.key] for row in rows]
            else:
                streams = [known[key] for key in keys]
            values, times = _values(rows), self._times(rows, timestamps)
        except (ValueError, TypeError, KeyError, RecursionError, Rejected, struct.error):
            return None
        return (
            Columns(streams, values, times) if np.isfinite(values).all() and all(streams) else None
        )

    def _times(self, rows: list[Any], timestamps: Sequence[int]) -> Floats:
        cells = [row.time for row in rows]
        if _absent(cells):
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
        return _floats([self._seconds(cell) for cell in cells])


def _values(rows: list[Any]) -> Floats:
    """The first of the value's possible fields that the rows have, if they all agree on it."""
    cells = [row.first for row in rows]
    if _absent(cells):
        cells = [row.second for row in rows]
    if _absent(cells):
        cells = [row.third for row in rows]
    return _floats(cells)


def _absent(cells: list[Any]) -> bool:
    return cells[0] is None and cells.count(None) == len(cells)


def _floats(cells: Sequence[Any]) -> Floats:
    """This is faster than NumPy's own conversion, and unlike it refuses None and text."""
    return np.frombuffer(struct.pack(f"{len(cells)}d", *cells))
