"""Dividing returns by the size that was to be expected: for the time of day, and of late."""

import math

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.presets.market.local_time import DAY, clock_changes
from entrowatch.stream.state import Stateful

#: The day is cut into half hours. A market that never closes just uses them all.
SLOTS = 48
#: The moves that a slot remembers, and that the level against which slots are measured does.
SLOT_MEMORY, LEVEL_MEMORY = 600, 2000
#: A slot starts as if this many moves had been of ordinary size.
SLOT_PRIOR = 20
#: The weight of the newest move in the running volatility.
SMOOTHING = 0.05
#: No move counts as more than this many times the expected size.
LARGEST = 5.0

_SLOT_LENGTH = DAY / SLOTS


@kernel
def _learn(slots: Floats, slot: int, total: float, count: float) -> None:
    """Take in one visit to a slot. Each row is a mean and its weight; the last is the level."""
    level = slots[SLOTS, 0] if slots[SLOTS, 1] else total / count
    for row, memory, mean in (
        (slot, SLOT_MEMORY, total / count / level),
        (SLOTS, LEVEL_MEMORY, total / count),
    ):
        # However many trades a visit had, it is one day's evidence.
        weight = min(count, memory / 10)
        slots[row, 1] = min(slots[row, 1] + weight, memory)
        usual = slots[row, 0]
        mean = min(mean, LARGEST * usual) if usual else mean
        slots[row, 0] += (mean - usual) * weight / slots[row, 1]


@kernel
def _divide_by_pattern(
    returns: Floats, times: Floats, changes: Floats, slots: Floats, state: Floats
) -> None:
    start, total, count, slot = state[0], state[1], state[2], int(state[3]) % SLOTS
    scale = 1 / slots[slot, 0]
    for i in range(returns.size):
        time = times[i]
        if not start <= time < start + _SLOT_LENGTH:
            if not abs(time) < 1e15:
                continue
            if 0 < total < math.inf:
                _learn(slots, slot, total, count)
            offset = _offset_at(changes, time)
            visit = math.floor((time + offset) / _SLOT_LENGTH)
            start, total, count, slot = visit * _SLOT_LENGTH - offset, 0.0, 0.0, visit % SLOTS
            scale = 1 / slots[slot, 0]
        total, count = total + abs(returns[i]), count + 1
        returns[i] *= scale
    state[0], state[1], state[2], state[3] = start, total, count, slot


@kernel
def _offset_at(changes: Floats, time: float) -> float:
    low, high = 0, changes.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if time >= changes[0, middle] else (low, middle)
    offset: float = changes[1, low]
    return offset


class IntradayPattern(Stateful):
    """Divides each return by how large moves have been at that local time, against all others.

    A slot learns when the clock leaves it. Returns without a time pass unchanged.
    """

    _saved = ("_slots", "_state")

    def __init__(self, zone: str) -> None:
        self._changes = clock_changes(zone)
        self._slots = np.array([[1.0, SLOT_PRIOR]] * SLOTS + [[0.0, 0.0]])
        self._state = np.array([-np.inf, 0, 0, 0])

    def apply(self, returns: Floats, times: Floats) -> None:
        """Scale the next returns in place."""
        _divide_by_pattern(returns, times, self._changes, self._slots, self._state)


@kernel
def _divide_by_volatility(returns: Floats, usual: float) -> float:
    for i in range(returns.size):
        size = abs(returns[i])
        if size > 0:
            if size > LARGEST * usual:
                usual = usual if usual else size
                size = min(size, LARGEST * usual)
            returns[i] = math.copysign(size, returns[i]) / usual
            usual = (1 - SMOOTHING) * usual + SMOOTHING * size
    return usual


class Volatility(Stateful):
    """Divides each return by the exponentially weighted mean size of those before it."""

    _saved = ("_usual",)

    def __init__(self) -> None:
        self._usual = 0.0

    def apply(self, returns: Floats) -> None:
        """Scale the next returns in place."""
        self._usual = _divide_by_volatility(returns, self._usual)
