"""The parts that keep a stream's recent past agree with a list that forgets nothing."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.stream.events import Events, PositionIndex
from entrowatch.stream.tail import Tail

BATCHES = st.lists(st.integers(0, 90), min_size=1, max_size=30)


@given(st.integers(1, 64), BATCHES)
def test_a_tail_looks_back_from_any_value_of_the_last_batch(length, batches):
    tail, whole = Tail(length, np.int64), []
    for count in batches:
        batch = range(len(whole), len(whole) + count)
        tail.grow(count)[:] = batch
        whole += batch
        for skip in range(count + 1):
            assert tail.latest(skip).tolist() == whole[: len(whole) - skip][-length:]
        tail.trim()
        assert tail.latest().tolist() == whole[-length:]
        assert tail.values.base.size <= 1.125 * length


@given(st.integers(1, 64), st.integers(1, 9), BATCHES)
def test_an_index_gives_the_mark_at_or_before_each_event_in_reach(lookback, resolution, batches):
    index = PositionIndex(lookback, resolution)
    for count in batches:
        numbers = np.arange(index.count, index.count + count)
        index.extend(Events(np.zeros(count), 3 * numbers, 0.5 * numbers))
        for now in numbers.tolist():
            for event in (now, now - lookback // 2, now - lookback, 0):
                mark = max(event, now - lookback, 0) // resolution * resolution
                assert index.origin(event, now) == (3 * mark, 0.5 * mark)
        index.trim()
        saved, index = index.get_state(), PositionIndex(lookback, resolution)
        index.set_state(saved)
