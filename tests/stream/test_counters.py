from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.stream.counters import Blocks, Pairs, WindowCounts, slide

batches = st.lists(st.lists(st.integers(0, 2), max_size=30), min_size=1, max_size=8)


def counted(numbering, cells, channels, window, parts):
    windows, seen = WindowCounts(window, cells, channels), 0
    for part in parts:
        numbered = numbering.cells(np.array(part, np.int64))
        slide(windows.ring, windows.counts, seen, numbered, 0, len(part))
        seen += len(part)
    return windows.counts


@given(parts=batches, window=st.integers(1, 9), block=st.integers(1, 4))
def test_block_counts_equal_a_recount(parts, window, block):
    parts = [[1] * (2 * window + block), *parts]
    symbols, blocks = [s for part in parts for s in part], Blocks(3, block)
    every = [tuple(symbols[i : i + block]) for i in range(len(symbols) - block + 1)]
    [counts] = counted(blocks, 3**block, 1, window, parts)
    for row, expected in zip(counts, (every[-2 * window : -window], every[-window:]), strict=True):
        assert {tuple(blocks.spell(c)): n for c, n in enumerate(row) if n} == Counter(expected)


@given(parts=batches, window=st.integers(1, 9) | st.just(600))
def test_pair_counts_equal_a_recount(parts, window):
    parts, lags = [[3] * (2 * window + 5), *parts], (1, 5)
    symbols = [s for part in parts for s in part]
    counts = counted(Pairs(lags), 8, 2, window, parts)
    for channel, lag in enumerate(lags):
        pairs = [(now, now == then) for then, now in zip(symbols, symbols[lag:], strict=False)]
        found = {divmod(c, 2): n for c, n in enumerate(counts[channel, 1]) if n}
        assert found == Counter(pairs[-window:])
