"""The end of a long series, which a short batch extends without copying the rest."""

import numpy as np
from numpy.typing import DTypeLike

from entrowatch.arrays import Array

#: The room for later values, as a share of the length. It trades memory for rarer copying.
_SPARE = 0.125


class Tail:
    """Keeps the last `length` values. Until `trim`, it also has those before the last batch."""

    __slots__ = ("_most", "_store", "length", "size")

    def __init__(self, length: int, dtype: DTypeLike) -> None:
        self.length, self.size = length, 0
        self._most = length + int(_SPARE * length)
        self._store = np.empty(0, dtype)

    @property
    def values(self) -> Array:
        """All that it holds, which may be more than `length`."""
        return self._store[: self.size]

    def latest(self, skip: int = 0) -> Array:
        """The last `length` values, as they were `skip` values ago."""
        stop = max(self.size - skip, 0)
        return self._store[max(stop - self.length, 0) : stop]

    def extend(self, values: Array) -> None:
        """Append a batch, and `trim`."""
        self.grow(values.size)[:] = values
        self.trim()

    def grow(self, count: int) -> Array:
        """Append a batch that is still to be written, and return its place."""
        if self.size + count > self._store.size:
            self._move(count)
        self.size += count
        return self._store[self.size - count : self.size]

    def trim(self) -> None:
        """Let go of a large batch."""
        if self._store.size > self._most:
            self._move(0)

    def _move(self, count: int) -> None:
        kept = self.latest()
        needed = kept.size + count
        self._store = np.empty(max(needed, min(2 * needed, self._most)), kept.dtype)
        self._store[: kept.size], self.size = kept, kept.size
