import numpy as np
import pytest

from entrowatch.errors import InputError
from entrowatch.simulate.categorical import (
    card_shuffle,
    card_shuffle_transitions,
    markov_chain,
    ndarma,
    negative_markov,
)
from entrowatch.stats import kappa

P = [0.625, 0.125, 0.125, 0.125]
N = 200_000


@pytest.mark.parametrize(
    ("ar", "ma", "kappas"),
    [
        ([], [], [0, 0]),
        ([0.4], [], [0.4, 0.16]),
        ([], [0.25], [0.1875, 0]),
        ([0, 0.5], [], [0, 0.5]),
    ],
)
def test_ndarma_has_its_marginal_and_its_yule_walker_kappas(ar, ma, kappas):
    symbols = ndarma(N, P, ar, ma, seed=1)
    assert np.bincount(symbols) / N == pytest.approx(P, abs=0.008)
    assert [kappa(symbols, lag).value for lag in (1, 2)] == pytest.approx(kappas, abs=0.01)


def test_negative_markov_keeps_the_marginal_and_avoids_repeats():
    symbols = negative_markov(N, P, alpha=0.75, seed=1)
    assert np.bincount(symbols) / N == pytest.approx(P, abs=0.004)
    assert kappa(symbols).value < -0.1


def test_the_shuffle_has_the_published_position_matrix():
    published = [[9, 4, 2, 1], [3, 6, 4, 3], [3, 4, 6, 3], [1, 2, 4, 9]]
    assert (card_shuffle_transitions(4) * 16).tolist() == published
    positions = card_shuffle(N, cards=4, seed=1)
    after_top = positions[1:][positions[:-1] == 0]
    assert np.bincount(after_top) / after_top.size * 16 == pytest.approx(published[0], abs=0.15)


def test_a_seed_repeats_a_series():
    assert ndarma(50, P, [0.3], [0.2], seed=7).tolist() == ndarma(50, P, [0.3], [0.2], 7).tolist()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ndarma(9, P, ar=[0.7], ma=[0.7]), "sum to at most 1"),
        (lambda: markov_chain(9, [[0.5, 0.4], [1, 0]]), "rows are probabilities"),
        (lambda: negative_markov(9, [0.9, 0.05, 0.05], 0.75), "No negative Markov chain"),
    ],
)
def test_impossible_processes_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
