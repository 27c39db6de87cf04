"""From prices to the returns that carry a direction.

Every rule here goes by a return's size and time, never by its sign. So if directions are
unpredictable, they still are afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

RETURNS = ("relative", "absolute", "given")
_RELATIVE, _ABSOLUTE, _GIVEN = range(3)

#: A pause this many times the usual time step is a break between sessions.
SESSION_BREAK = 30.0
#: A return this many times the usual size is a split, a stray print or the way back from one.
JUMP = 25.0
#: Prices that agree to this share differ only by floating-point error.
SAME_PRICE = 1e-13
#: How many events the usual step, the usual size and the share of unchanged prices remember.
MEMORY = 32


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
def _follow(usual: float, value: float) -> float:
    """A running mean that no single value can move far."""
    if value > 4 * usual:
        return usual * (1 + 3 / MEMORY) if usual else value
    return usual * (1 - 1 / MEMORY) + value * (1 / MEMORY)


@kernel
def _find_moves(
    prices: Floats,
    times: Floats,
    kind: int,
    keep_unchanged: bool,
    state: Floats,
    tally: Ints,
    returns: Floats,
    staleness: Floats,
    picks: Ints,
) -> int:
    last, last_time, usual_step, usual_size, stale, stale_before = state
    count = np.uint64(0)
    tally[_PRICES] += prices.size
    for i in range(prices.size):
        price = prices[i]
        if not math.isfinite(price):
            continue
        if price <= 0 and kind == _RELATIVE:
            tally[_NEGATIVE if price else _ZERO] += 1
            # A price of exactly zero is how many feeds spell a missing one.
            if price == 0:
                continue
        step, last_time = times[i] - last_time, times[i]
        level = abs(price) + abs(last)
        change, last = price - last, price
        if kind == _GIVEN:
            change = price
        elif not math.isfinite(level):
            continue
        elif kind == _RELATIVE:
            # This is 2·tanh(r/2) of the log return r. It needs no logarithm, nor a positive price.
            change *= 2 / level
            level = 1.0
        if step > 0:
            pause = step > SESSION_BREAK * usual_step > 0
            usual_step = _follow(usual_step, step)
            if pause:
                tally[_BREAKS] += 1
                continue
        size = abs(change)
        moved = size > (0.0 if kind == _GIVEN else SAME_PRICE * level)
        # The least share keeps one that decays for ever out of the slow, denormal range.
        stale = stale * (1 - 1 / MEMORY) + (1e-12 if moved else 1 / MEMORY)
        if moved:
            jump = size > JUMP * usual_size > 0
            usual_size = _follow(usual_size, size)
            if jump:
                tally[_JUMPS] += 1
                continue
        else:
            tally[_UNCHANGED] += 1
            if not keep_unchanged:
                continue
            change = 0.0
        returns[count], staleness[count], picks[count] = change, stale_before, i
        stale_before = stale
        count += np.uint64(1)
    state[0], state[1], state[2], state[3] = last, last_time, usual_step, usual_size
    state[4], state[5] = stale, stale_before
    return int(count)


class Moves(Stateful):
    """Returns, less those across a session break, jumps and, unless kept, those of zero."""

    _saved = ("_state", "_tally")

    def __init__(self, returns: str = "relative", keep_unchanged: bool = False) -> None:
        self._kind, self.keep_unchanged = RETURNS.index(returns), keep_unchanged
        self._state = np.array([np.nan, np.nan, 0, 0, 0, 0])
        self._tally = np.zeros(len(Tally._fields), np.int64)

    @property
    def tally(self) -> Tally:
        """What has been left out so far."""
        return Tally(*self._tally.tolist())

    def transform(self, prices: Floats, times: Floats) -> tuple[Floats, Floats, Ints]:
        """The moves, the share of unchanged prices before each, and the price that ends each."""
        returns, staleness = np.empty(prices.size), np.empty(prices.size)
        picks = np.empty(prices.size, np.int64)
        rules = (self._kind, self.keep_unchanged, self._state, self._tally)
        count = _find_moves(prices, times, *rules, returns, staleness, picks)
        return returns[:count], staleness[:count], picks[:count]
