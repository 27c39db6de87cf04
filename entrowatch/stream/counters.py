"""Rolling counts over two adjacent windows, at constant cost an event.

Blocks of symbols and lagged pairs are both numbered as *cells*, so one counter serves for both.
"""

import numpy as np

from entrowatch.arrays import Array, Ints
from entrowatch.jit import kernel
from entrowatch.stream.state import Stateful

#: Cells are stored in 16 bits.
MOST_CELLS = 65_536


@kernel
def _tally(cells: Array, channel: int, start: int, run: int) -> int:
    """How often each of cells 0 to 7 occurs in a run of at most 255, a byte for each."""
    packed, first = 0, np.uint64(start)
    for i in range(np.uint64(run)):
        packed += 1 << (8 * cells[channel, first + i])
    return packed


@kernel
def slide(ring: Array, counts: Array, seen: int, cells: Array, start: int, stop: int) -> None:
    """Move the windows of every channel on by `cells[:, start:stop]`."""
    size = ring.shape[1]
    window = size // 2
    for channel in range(ring.shape[0]):
        at = seen % size
        done = start
        while done < stop:
            # Within one run neither position wraps, so the loop needs no branch.
            run = min(stop - done, window - at % window, 255)
            halfway = (at + window) % size
            oldest, middle, first = np.uint64(at), np.uint64(halfway), np.uint64(done)
            if counts.shape[2] <= 8:
                # With so few counters, each update in memory would wait for the one before.
                old, mid = _tally(ring, channel, at, run), _tally(ring, channel, halfway, run)
                new = _tally(cells, channel, done, run)
                for cell in range(counts.shape[2]):
                    crossed = (mid >> 8 * cell) & 255
                    counts[channel, 0, cell] += crossed - ((old >> 8 * cell) & 255)
                    counts[channel, 1, cell] += ((new >> 8 * cell) & 255) - crossed
            else:
                for i in range(np.uint64(run)):
                    counts[channel, 0, ring[channel, oldest + i]] -= 1
                    crossing = ring[channel, middle + i]
                    counts[channel, 0, crossing] += 1
                    counts[channel, 1, crossing] -= 1
                    counts[channel, 1, cells[channel, first + i]] += 1
            for i in range(np.uint64(run)):
                ring[channel, oldest + i] = cells[channel, first + i]
            done += run
            at = (at + run) % size


class WindowCounts(Stateful):
    """How often each cell occurs in the newest `window` events, and in the `window` before.

    `counts[channel, 0]` is the older window and `counts[channel, 1]` the newer. Both start full of
    cell 0, which spares `slide` a special case; they are true once two windows have passed.
    """

    _saved = ("ring", "counts")

    def __init__(self, window: int, cells: int, channels: int = 1) -> None:
        self.ring = np.zeros((channels, 2 * window), np.uint16)
        self.counts = np.zeros((channels, 2, cells), np.int32)
        self.counts[:, :, 0] = window

    def history(self, channel: int, seen: int) -> Array:
        """The cells in both windows, oldest first, after `seen` events."""
        ring, at = self.ring[channel], seen % self.ring.shape[1]
        return np.concatenate([ring[at:], ring[:at]])[-seen:]


@kernel
def _number_blocks(symbols: Array, alphabet: int, block: int, cells: Array) -> None:
    count = np.uint64(cells.size)
    for offset in range(np.uint64(block)):
        for i in range(count):
            cells[i] = cells[i] * np.uint16(alphabet) + symbols[i + offset]


@kernel
def _number_pairs(symbols: Array, lags: Ints, cells: Array) -> None:
    count = cells.shape[1]
    now = np.uint64(symbols.size - count)
    for channel in range(lags.size):
        then = np.uint64(symbols.size - count - lags[channel])
        for i in range(np.uint64(count)):
            cells[channel, i] = 2 * symbols[now + i] + (symbols[now + i] == symbols[then + i])


class _Lookback(Stateful):
    """Keeps the last few symbols, which the next events' cells reach back to."""

    _saved = ("_tail",)

    def __init__(self, length: int) -> None:
        self._tail = np.zeros(length, np.uint16)

    def _with_tail(self, symbols: Array) -> Array:
        joined = np.concatenate([self._tail, symbols], dtype=np.uint16, casting="unsafe")
        self._tail = joined[symbols.size :].copy()
        return joined


class Blocks(_Lookback):
    """Numbers the block of symbols that ends at each event, oldest symbol as the highest digit."""

    def __init__(self, alphabet: int, block: int) -> None:
        super().__init__(block - 1)
        self.alphabet, self.block = alphabet, block

    def cells(self, symbols: Array) -> Array:
        """One channel of cells for the next `symbols`."""
        cells = np.zeros((1, symbols.size), np.uint16)
        _number_blocks(self._with_tail(symbols), self.alphabet, self.block, cells[0])
        return cells

    def spell(self, cell: int) -> list[int]:
        """The symbols of a block, oldest first."""
        return [int(cell) // self.alphabet**k % self.alphabet for k in reversed(range(self.block))]


class Pairs(_Lookback):
    """Numbers each event as twice its symbol, plus one if it repeats the symbol `lag` before."""

    def __init__(self, lags: tuple[int, ...]) -> None:
        super().__init__(max(lags))
        self.lags = np.array(lags, np.int64)

    def cells(self, symbols: Array) -> Array:
        """One channel of cells for each lag."""
        cells = np.empty((self.lags.size, symbols.size), np.uint16)
        _number_pairs(self._with_tail(symbols), self.lags, cells)
        return cells
