"""From trades to bars, by event time."""

import math

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.jit import kernel
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful

#: After this many late trades in a row it is the clock that was wrong, and it is set back.
MOST_LATE = 32


@kernel
def _close_bars(
    prices: Floats,
    times: Floats,
    length: float,
    state: Floats,
    closes: Floats,
    starts: Floats,
    closed_by: Ints,
) -> int:
    bar, earlier_bar, close, stamp, trades, late_run, late = state
    count = 0
    for i in range(prices.size):
        if not math.isfinite(prices[i]) or prices[i] == 0:
            continue
        now = np.floor(times[i] / length)
        if not math.isfinite(now):
            closes[count], starts[count], closed_by[count] = prices[i], np.nan, i
            count += 1
            continue
        if now > bar:
            if trades and bar > earlier_bar:
                closes[count], starts[count], closed_by[count] = close, bar * length, i
                count += 1
                earlier_bar = bar
            bar, trades = now, 0.0
        elif now < bar:
            # A bar of one trade, which the next trade falls short of, was stamped ahead.
            if trades == 1 and now >= earlier_bar:
                bar, trades = now, 0.0
            elif late_run >= MOST_LATE:
                bar, earlier_bar, trades = now, -np.inf, 0.0
            else:
                late_run, late = late_run + 1, late + 1
                continue
        if not trades or times[i] >= stamp:
            close, stamp = prices[i], times[i]
        trades, late_run = trades + 1, 0.0
    state[0], state[1], state[2], state[3] = bar, earlier_bar, close, stamp
    state[4], state[5], state[6] = trades, late_run, late
    return count


class Bars(Stateful):
    """The last price in each `length` seconds, counted from the epoch.

    A bar is complete when a trade of a later bar arrives, and takes that trade's position.
    A stretch without trades gives no bar. A trade for a bar that is complete is late, and is left
    out. A price without a time is a bar of its own.
    """

    _saved = ("_state",)

    def __init__(self, length: float) -> None:
        self.length = float(length)
        self._state = np.array([-np.inf, -np.inf, 0, 0, 0, 0, 0])

    @property
    def late(self) -> int:
        """How many trades came too late for their bar."""
        return int(self._state[6])

    def transform(self, trades: Events) -> Events:
        """The bars that these trades complete, each with the time at which it began."""
        closes, starts = np.empty(trades.values.size), np.empty(trades.values.size)
        closed_by = np.empty(closes.size, np.int64)
        count = _close_bars(
            trades.values, trades.times, self.length, self._state, closes, starts, closed_by
        )
        return Events(closes[:count], trades.positions[closed_by[:count]], starts[:count])
