"""Dividing returns by the size that was to be expected: for the time of day, and of late."""

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.stream.market.local_time import DAY, clock_changes
from entrowatch.stream.state import Stateful

#: The day is cut into quarters of an hour. A market that never closes just uses them all.
SLOTS = 96
#: The moves that a slot remembers, and that the level against which slots are measured does.
SLOT_MEMORY, LEVEL_MEMORY = 300, 2000
#: A slot starts as if this many moves had been of ordinary size.
SLOT_PRIOR = 10
#: The weight of the newest move in the running volatility.
SMOOTHING = 0.05
#: No move counts as more than this many times the expected size.
LARGEST = 5.0


@kernel
def _divide_by_pattern(
    returns: Floats, times: Floats, changes: Floats, slots: Floats, state: Floats
) -> None:
    level, seen, era = state[0], state[1], min(max(int(state[2]), 0), changes.shape[1] - 2)
    for i in range(returns.size):
        time, size = times[i], abs(returns[i])
        if not abs(time) < 1e15 or size == 0:
            continue
        while time >= changes[0, era + 1]:
            era += 1
        while time < changes[0, era]:
            era -= 1
        slot = int(np.floor((time + changes[1, era]) / (DAY / SLOTS))) % SLOTS
        factor, level = slots[0, slot], level if seen else size
        returns[i] /= factor
        slots[1, slot] = min(slots[1, slot] + 1, SLOT_MEMORY)
        slots[0, slot] += (min(size / level, LARGEST * factor) - factor) / slots[1, slot]
        seen = min(seen + 1, LEVEL_MEMORY)
        level += (min(size, 4 * LARGEST * level) - level) * (1 / seen)
    state[0], state[1], state[2] = level, seen, era


class IntradayPattern(Stateful):
    """Divides each return by how large moves have been at that local time, against all others.

    Returns without a time pass unchanged.
    """

    _saved = ("_slots", "_state")

    def __init__(self, zone: str) -> None:
        self._changes = clock_changes(zone)
        self._slots = np.array([[1.0] * SLOTS, [SLOT_PRIOR] * SLOTS])
        self._state = np.zeros(3)

    def apply(self, returns: Floats, times: Floats) -> None:
        """Scale the next returns in place."""
        _divide_by_pattern(returns, times, self._changes, self._slots, self._state)


@kernel
def _divide_by_volatility(returns: Floats, usual: float) -> float:
    for i in range(returns.size):
        size = abs(returns[i])
        if size > 0:
            usual = usual if usual else size
            returns[i] = min(max(returns[i] / usual, -LARGEST), LARGEST)
            usual = (1 - SMOOTHING) * usual + SMOOTHING * min(size, LARGEST * usual)
    return usual


class Volatility(Stateful):
    """Divides each return by the exponentially weighted mean size of those before it."""

    _saved = ("_usual",)

    def __init__(self) -> None:
        self._usual = 0.0

    def apply(self, returns: Floats) -> None:
        """Scale the next returns in place."""
        self._usual = _divide_by_volatility(returns, self._usual)
