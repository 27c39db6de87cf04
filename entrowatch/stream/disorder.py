"""Counting the events that come out of time order, and saying when they are too many."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

#: The share of events out of order above which the user is warned. Swapping a share p of prices
#: gives their returns a lag-one correlation of about -2p. At this share that is half a standard
#: error in a window of 2,000.
TOLERATED = 0.005
#: So many events above that share start the warning. The excess is capped, so that it ends again.
_WARNING_EXCESS, _MOST_EXCESS = 5, 25

_LAST_TIME, _COUNT, _EXCESS, _AT = range(4)


@kernel
def _count_steps_back(times: Floats, first: int, state: Floats) -> None:
    last = state[_LAST_TIME]
    for i in range(times.size):
        if times[i] < last:
            excess = max(state[_EXCESS] - (first + i - state[_AT]) * TOLERATED, 0.0)
            state[_EXCESS], state[_AT] = min(excess + 1, _MOST_EXCESS), first + i
            state[_COUNT] += 1
        if math.isfinite(times[i]):
            last = times[i]
    state[_LAST_TIME] = last


def too_many(count: int, events: int) -> bool:
    """Whether `count` of `events` is clearly more than the tolerated share."""
    return count >= TOLERATED * events + _WARNING_EXCESS


class Disorder(Stateful):
    """One stream's counts of steps back in time, and of the events that were dropped."""

    _saved = ("_state", "late", "repeats")

    def __init__(self) -> None:
        self._state = np.array([-np.inf, 0, 0, 0])
        self.late = self.repeats = 0

    @property
    def backward(self) -> int:
        """How many events had an earlier time than the one before."""
        return int(self._state[_COUNT])

    def count(self, times: Floats, first: int) -> None:
        """Take the times of the events from position `first` on."""
        _count_steps_back(times, first, self._state)

    def lately(self, position: int) -> bool:
        """Whether time went back too often in the last few thousand events before `position`."""
        excess = self._state[_EXCESS] - (position - self._state[_AT]) * TOLERATED
        return bool(excess >= _WARNING_EXCESS)
