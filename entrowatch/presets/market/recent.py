"""The latest price moves before any filter, and how their directions depend on each other."""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.detectors.core.sign_scores import LAGS
from entrowatch.jit import kernel
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

#: A later lag is preferred to lag 1 if its z² is greater by this much, as there are many of them.
LATER_LAG = 2 * math.log(LAGS - 1)

_LARGEST = 1e30


class Dependence(NamedTuple):
    """How often, in `pairs` of moves that are `lag` apart, the direction repeats."""

    lag: int
    pairs: int
    repeats: float
    #: The share that independent moves would give, with as many rises as these have.
    chance: float

    @property
    def excess(self) -> float:
        """Above 0 for momentum, and below 0 for reversal, which needs fewer repeats than half."""
        return max(self.repeats - self.chance, 0.0) + min(self.repeats - 0.5, 0.0)

    @property
    def z(self) -> float:
        """`excess`, in standard errors."""
        return 2 * self.excess * math.sqrt(self.pairs)

    @property
    def kappa(self) -> float:
        """Cohen's κ."""
        return (self.repeats - self.chance) / (1 - self.chance) if self.chance < 1 else 1.0

    @property
    def merit(self) -> float:
        """What ranks one lag against another."""
        return self.z**2 - LATER_LAG * (self.lag > 1)


@kernel
def _turns(rises: Array, lag: int) -> int:
    later, turns = rises[lag:], np.int32(0)
    for i in range(later.size):
        turns += np.int32(later[i] != rises[i])
    return int(turns)


def dependences(rises: Array, moves: int, lags: range | list[int]) -> list[Dependence]:
    """At each of `lags`, for the last `moves` of the booleans `rises`."""
    rising = int(np.count_nonzero(rises[-moves:])) / max(min(moves, rises.size), 1)
    found = []
    for lag in lags:
        part = rises[-moves - lag :]
        pairs = max(part.size - lag, 0)
        repeats = 1 - _turns(part, lag) / pairs if pairs else 0.5
        found.append(Dependence(lag, pairs, repeats, rising**2 + (1 - rising) ** 2))
    return found


class Past(NamedTuple):
    """The moves up to some event: the latest of them, and counts of all."""

    returns: Array
    #: The spread at each of the latest moves, or 0 if unknown. Empty until the first quote.
    spreads: Array
    moves: int
    #: The moves that went the other way than the one before.
    turns: int

    def by_lag(self, moves: int) -> list[Dependence]:
        """The dependence of the last `moves`, from lag 1 on."""
        return dependences(self.returns > 0, moves, range(1, LAGS + 1))

    def edge(self, moves: int, lag: int) -> float | None:
        """The mean return of going the way of the move `lag` before, over the last `moves`."""
        returns = self.returns[-moves - lag :].astype(np.float64)
        gains = np.sign(returns[:-lag]) * returns[lag:]
        return float(gains.sum()) / gains.size if gains.size else None

    def spread(self, moves: int) -> float | None:
        """The mean spread at the last `moves`, if they came as quotes."""
        spreads = self.spreads[-moves:]
        known = spreads[spreads > 0].astype(np.float64)
        return float(known.sum()) / known.size if known.size else None

    def reversal_before(self, moves: int) -> float:
        """How much successive signs reversed, as a correlation, in all but the last `moves`."""
        pairs = self.moves - moves - 1
        turns = self.turns - _turns(self.returns[-moves - 1 :] > 0, 1)
        return 2 * turns / pairs - 1 if pairs > 0 else 0.0


class RecentMoves(Stateful):
    """Keeps the last `length` moves. Until `trim`, it can look back from any in the last batch."""

    _saved = ("_returns", "_spreads", "_moves", "_turns")

    def __init__(self, length: int) -> None:
        self.length = length
        # Single precision halves the largest part of a stream's memory, and is ample for a mean.
        self._returns, self._spreads = np.empty(0, np.float32), np.empty(0, np.float32)
        self._moves = self._turns = 0
        self._positions: Ints = np.empty(0, np.int64)

    def extend(self, moves: Events, spreads: Floats | None) -> None:
        """Take the next moves, none of them zero, and the spread at each if they were quoted."""
        before, self._positions = self._returns.size, moves.positions
        self._returns = _appended(self._returns, moves.values)
        self._moves += moves.values.size
        self._turns += _turns(self._returns[max(before - 1, 0) :] > 0, 1)
        if spreads is not None:
            earlier = self._spreads if self._spreads.size else np.zeros(before, np.float32)
            self._spreads = _appended(earlier, spreads)
        elif self._spreads.size:
            self._spreads = _appended(self._spreads, np.zeros(moves.values.size))

    def until(self, position: float) -> Past:
        """The past as it was at a raw position of the last batch, or later."""
        later = self._positions.size - int(self._positions.searchsorted(position, "right"))
        stop = self._returns.size - later
        kept = slice(max(stop - self.length, 0), stop)
        turns = self._turns - _turns(self._returns[max(stop - 1, 0) :] > 0, 1)
        return Past(self._returns[kept], self._spreads[kept], self._moves - later, turns)

    def trim(self) -> None:
        """Forget what no later event can look back to."""
        self._returns = self._returns[-self.length :].copy()
        self._spreads = self._spreads[-self.length :].copy()
        self._positions = self._positions[:0].copy()


@kernel
def _appended(kept: Array, values: Floats) -> Array:
    joined = np.empty(kept.size + values.size, np.float32)
    for i in range(kept.size):
        joined[i] = kept[i]
    added = joined[kept.size :]
    for i in range(values.size):
        size = min(max(abs(values[i]), 1 / _LARGEST), _LARGEST)
        added[i] = math.copysign(size, values[i]) if values[i] else 0.0
    return joined
