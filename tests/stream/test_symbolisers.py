import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.stream.symbolisers import FixedEdges, Labels, OrdinalPatterns, Quantiles, Signs

NAN = np.nan


def test_zero_and_missing_values_have_no_sign():
    assert Signs().transform(np.array([-2, 0, 3e-9, NAN, np.inf])).tolist() == [0, -1, 1, -1, -1]


def test_a_value_on_an_edge_goes_to_the_bin_below():
    symbols = FixedEdges([0, 1]).transform(np.array([-1, 0, 0.5, 1, 2, NAN]))
    assert symbols.tolist() == [0, 0, 1, 1, 2, -1]


@pytest.mark.parametrize("edges", [[], [1, 1], [2, 1], [NAN]])
def test_edges_must_rise(edges):
    with pytest.raises(ValueError, match="rising order"):
        FixedEdges(edges)


def test_quantiles_come_from_the_warm_up_alone():
    symboliser = Quantiles(alphabet=4, warmup=5)
    symbols = symboliser.transform(np.array([5, 1, NAN, 3, 2, 4, 2, 2.5, 3.5, 99, 100]))
    assert symbols.tolist() == [-1] * 6 + [0, 1, 2, 3, 3]
    assert symboliser.edges.tolist() == [2, 3, 4]


def test_ordinal_patterns_number_the_permutations_in_order():
    patterns = list(itertools.permutations(range(4)))
    found = [OrdinalPatterns(4).transform(np.array(p, float))[-1] for p in patterns]
    assert found == list(range(24))


def test_ordinal_patterns_take_ties_as_rising_and_honour_the_delay():
    assert OrdinalPatterns(3).transform(np.ones(3)).tolist() == [-1, -1, 0]
    assert OrdinalPatterns(3, delay=2).transform(np.array([3.0, 0, 2, 9, 1]))[-1] == 5


def test_labels_are_numbered_as_they_appear_whatever_their_type():
    labels = Labels(3)
    given_labels = np.array(["b", 2, None, "2", 2.0, "a", "late", NAN, "b"], object)
    assert labels.transform(given_labels).tolist() == [0, 1, -1, 1, 1, 2, 2, -1, 0]
    assert labels.overflowed
    assert Labels(3).transform(np.array([7, 3, NAN, 7])).tolist() == [0, 1, -1, 0]


def test_a_long_batch_of_labels_keeps_the_order_of_appearance():
    symbols = Labels(4).transform(np.repeat([9, 5, 9, 7], 12_000))
    assert symbols.tolist() == np.repeat([0, 1, 0, 2], 12_000).tolist()


@pytest.mark.parametrize(
    "make", [lambda: Quantiles(3, 7), lambda: OrdinalPatterns(3, 2), lambda: Labels(4)]
)
@given(
    values=st.lists(st.sampled_from([0.0, 1.0, 2.5, 3.0, 4.0, NAN]), max_size=40),
    cuts=st.lists(st.integers(0, 40), max_size=4),
)
def test_batching_and_restoring_change_no_symbol(make, values, cuts):
    symboliser, symbols = make(), []
    for piece in np.split(np.array(values), sorted(cuts)):
        symbols += symboliser.transform(piece).tolist()
        state, symboliser = symboliser.get_state(), make()
        symboliser.set_state(state)
    assert symbols == make().transform(np.array(values)).tolist()
