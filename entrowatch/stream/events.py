"""Events on their way through a stream, and where in the raw input they came from."""

from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.stream.state import Stateful
from entrowatch.stream.symbolisers import NO_SYMBOL


class Events(NamedTuple):
    """Values, each with the position and time (NaN if unknown) of the raw input that ended it."""

    values: Array
    positions: Ints
    times: Floats

    def where(self, keep: Array) -> "Events":
        """Those events for which the mask `keep` is true."""
        if keep.all():
            return self
        return Events(self.values[keep], self.positions[keep], self.times[keep])

    def finite(self) -> "Events":
        """Without the missing values."""
        return self.where(np.isfinite(self.values))

    def as_symbols(self, symbols: Ints) -> "Events":
        """These events with a symboliser's output as their values, less those that gave none."""
        return Events(symbols, self.positions, self.times).where(symbols != NO_SYMBOL)


class PositionIndex(Stateful):
    """The raw position and time of every `resolution`-th of the last `lookback` events."""

    _saved = ("count", "_positions", "_times")

    def __init__(self, lookback: int, resolution: int = 1) -> None:
        self.lookback, self.resolution = lookback, resolution
        self.count = 0
        self._positions: Ints = np.empty(0, np.int64)
        self._times: Floats = np.empty(0)

    def extend(self, events: Events) -> None:
        """Record the next events. They, and the `lookback` before them, can then be looked up."""
        marks = slice(-self.count % self.resolution, None, self.resolution)
        self._positions = np.concatenate([self._positions, events.positions[marks]])
        self._times = np.concatenate([self._times, events.times[marks]])
        self.count += events.values.size

    def origin(self, index: int, now: int) -> tuple[int, float]:
        """The position and time of the mark at or before event `index`, seen from event `now`."""
        mark = max(index, now - self.lookback, 0) // self.resolution
        back = mark - (self.count - 1) // self.resolution - 1
        return int(self._positions[back]), float(self._times[back])

    def trim(self) -> None:
        """Forget what later events cannot reach, so that a large batch leaves no large state."""
        kept = self.lookback // self.resolution + 2
        if self._positions.size > kept:
            self._positions, self._times = (
                self._positions[-kept:].copy(),
                self._times[-kept:].copy(),
            )
