"""From prices to the returns that carry a direction.

Every rule here goes by a return's size and time, never by its sign. So if directions are
unpredictable, they still are afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.jit import kernel
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

RETURNS = ("relative", "absolute", "given")
_RELATIVE, _ABSOLUTE, _GIVEN = range(3)

#: A pause this many times the usual time step is a break between sessions.
SESSION_BREAK = 30.0
#: A return this many times the usual size is a split, a stray print or the way back from one.
JUMP = 25.0
#: Prices that agree to this share differ only by floating-point error.
SAME_PRICE = 1e-13
#: The weight of the newest event in the usual step, the usual size and the staleness.
WEIGHT = 1 / 32
#: A step or size pulls its mean no more than one of this many times the mean would.
MOST_PULL = 4.0

_GROWTH = 1 + (MOST_PULL - 1) * WEIGHT
_NEVER_DENORMAL = 1e-12


class Tally(NamedTuple):
    """How many prices came, how many were negative, and how many gave no move, by reason."""

    prices: int
    negative: int
    zero: int
    unchanged: int
    breaks: int
    jumps: int


_PRICES, _NEGATIVE, _ZERO, _UNCHANGED, _BREAKS, _JUMPS = range(6)


@kernel
def _find_moves(
    prices: Floats,
    positions: Ints,
    times: Floats,
    kind: int,
    keep_unchanged: bool,
    state: Floats,
    tally: Ints,
    returns: Floats,
    places: Ints,
    moments: Floats,
    staleness: Floats,
    steps: Floats,
) -> int:
    last, last_time, usual_step = state[0], state[1], state[2]
    usual_size, stale = state[3], state[4]
    count, unchanged = np.uint64(0), 0
    for i in range(prices.size):
        price, steps[i] = prices[i], np.nan
        if not 0 < price < math.inf:
            if not math.isfinite(price):
                continue
            if kind == _RELATIVE:
                tally[_NEGATIVE if price else _ZERO] += 1
                # A price of exactly zero is how many feeds spell a missing one.
                if price == 0:
                    continue
        step, last_time = times[i] - last_time, times[i]
        change, level, last = price - last, abs(price) + abs(last), price
        if kind == _GIVEN:
            change, level = price, 0.0
        elif not level < math.inf:
            continue
        steps[i] = 0.0
        moved = abs(change) > SAME_PRICE * level
        # This is 2·tanh(r/2) of the log return r. It needs no logarithm, nor a positive price.
        change = moved * (2 * change / level if kind == _RELATIVE else change)
        if step > MOST_PULL * usual_step:
            pause = step > SESSION_BREAK * usual_step > 0
            usual_step = usual_step * _GROWTH if usual_step else step
            if pause:
                tally[_BREAKS] += 1
                continue
        elif step > 0:
            usual_step = usual_step * (1 - WEIGHT) + step * WEIGHT
        # Whether a price moved cannot be foreseen, so it is multiplied in and never branched on.
        size, unchanged = abs(change), unchanged + 1 - moved
        stale = stale * (1 - WEIGHT) + (_NEVER_DENORMAL + WEIGHT - WEIGHT * moved)
        if size > MOST_PULL * usual_size:
            jump = size > JUMP * usual_size > 0
            usual_size = usual_size * _GROWTH if usual_size else size
            if jump:
                tally[_JUMPS] += 1
                continue
        else:
            usual_size = usual_size * (1 - WEIGHT * moved) + size * WEIGHT
        steps[i], returns[count], staleness[count] = change, change, stale
        places[count], moments[count] = positions[i], last_time
        count += np.uint64(moved | keep_unchanged)
    state[0], state[1], state[2] = last, last_time, usual_step
    state[3], state[4] = usual_size, stale
    tally[_PRICES] += prices.size
    tally[_UNCHANGED] += unchanged
    return int(count)


class Moves(Stateful):
    """Returns, less those across a session break, jumps and, unless kept, those of zero."""

    _saved = ("_state", "_tally")

    def __init__(self, returns: str = "relative", keep_unchanged: bool = False) -> None:
        self._kind, self.keep_unchanged = RETURNS.index(returns), keep_unchanged
        self._state = np.array([np.nan, np.nan, 0, 0, 0])
        self._tally = np.zeros(len(Tally._fields), np.int64)

    @property
    def tally(self) -> Tally:
        """What has been left out so far."""
        return Tally(*self._tally.tolist())

    def transform(self, prices: Events) -> tuple[Events, Floats, Floats]:
        """The moves in the next prices, and the recent share of unchanged prices at each.

        Third is the return of each price: 0 if it made no move, and NaN if it is missing or first.
        """
        size = prices.values.size
        returns, times, staleness = np.empty(size), np.empty(size), np.empty(size)
        positions, steps = np.empty(size, np.int64), np.empty(size)
        rules = (self._kind, self.keep_unchanged, self._state, self._tally)
        given = (prices.values, prices.positions, prices.times, *rules)
        count = _find_moves(*given, returns, positions, times, staleness, steps)
        return Events(returns[:count], positions[:count], times[:count]), staleness[:count], steps
