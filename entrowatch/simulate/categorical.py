"""The categorical processes of Weiß (2019) and of Seri and Martinoli (2021)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats, Ints
from entrowatch.errors import InputError, require_whole
from entrowatch.jit import kernel
from entrowatch.simulate.chains import Seed, independent


def ndarma(
    n: int,
    p: Sequence[float],
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
    seed: Seed = None,
) -> Ints:
    """A stationary NDARMA process with the marginal probabilities `p`.

    Each symbol copies the one i steps back with probability `ar[i - 1]`, or the innovation j steps
    back with probability `ma[j - 1]`, and is otherwise a new innovation.

    Examples
    --------
    >>> ndarma(12, [0.5, 0.3, 0.2], ar=[0.7], seed=1).size
    12
    """
    fresh = 1 - sum(ar) - sum(ma)
    if min((*ar, *ma), default=0) < 0 or fresh < -1e-12 or sum(ar) >= 1:
        raise InputError(
            f"ar and ma must be probabilities that sum to at most 1, and ar to less, "
            f"not {list(ar)} and {list(ma)}."
        )
    rng = np.random.default_rng(seed)
    # What the start leaves behind has faded by a factor of e^-20 after this many steps.
    burn_in = len(ma) + math.ceil(20 * len(ar) / (1 - sum(ar)))
    innovations = independent(n + burn_in, p, rng)
    choices = independent(n + burn_in, [*ar, max(fresh, 0), *ma], rng)
    return _copy_back(innovations, choices, len(ar), max(len(ar), len(ma)))[burn_in:]


@kernel
def _copy_back(innovations: Ints, choices: Ints, order: int, start: int) -> Ints:
    symbols = innovations.copy()
    for t in range(start, symbols.size):
        if choices[t] < order:
            symbols[t] = symbols[t - 1 - choices[t]]
        else:
            symbols[t] = innovations[t - (choices[t] - order)]
    return symbols


def markov_chain(
    n: int, transitions: ArrayLike, start: int | None = None, seed: Seed = None
) -> Ints:
    """A chain that goes from i to j with probability `transitions[i][j]`.

    It takes its first step from `start`, or else from its stationary distribution.
    """
    matrix = np.asarray(transitions, dtype=float)
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not square or (matrix < 0).any() or np.abs(matrix.sum(axis=1) - 1).max() > 1e-9:
        raise InputError("transitions must be a square matrix whose rows are probabilities.")
    rng = np.random.default_rng(seed)
    size = len(matrix)
    if start is None:
        system = (np.eye(size) - matrix + 1).T
        stationary = np.linalg.lstsq(system, np.ones(size))[0].clip(0)
        start = int(rng.choice(size, p=stationary / stationary.sum()))
    require_whole("start", start, 0, size - 1)
    return _walk(matrix.cumsum(axis=1), start, rng.random(n))


@kernel
def _walk(cumulative: Floats, state: int, draws: Floats) -> Ints:
    states = np.empty(draws.size, np.int64)
    for t in range(draws.size):
        following = 0
        while following < len(cumulative) - 1 and draws[t] >= cumulative[state, following]:
            following += 1
        state = states[t] = following
    return states


def negative_markov_transitions(p: Sequence[float], alpha: float) -> Floats:
    """The transitions of Weiß's negative Markov model, solved so that its marginal is `p`."""
    marginal = np.asarray(p, dtype=float)
    if not 0 < alpha <= 1 or marginal.size < 2 or marginal.min() <= 0:
        raise InputError(
            f"alpha must be in (0, 1] and p two or more positive numbers, not {alpha} and {p}."
        )
    # Appendix A.2 gives the marginal as proportional to π / β, and β as a function of π.
    pi = marginal / marginal.sum()
    for _ in range(10_000):
        beta = (1 - alpha * pi) / (1 - pi)
        pi, previous = marginal * beta / (marginal @ beta), pi
        if pi.max() > 1 - 1e-6:
            break
        if np.abs(pi - previous).max() < 1e-13:
            transitions = np.outer(beta, pi)
            np.fill_diagonal(transitions, alpha * pi)
            return transitions
    raise InputError(f"No negative Markov chain with alpha {alpha} has the marginal {list(p)}.")


def negative_markov(n: int, p: Sequence[float], alpha: float, seed: Seed = None) -> Ints:
    """A chain with the marginal `p` that avoids repeats, the more so the smaller `alpha` is."""
    return markov_chain(n, negative_markov_transitions(p, alpha), seed=seed)


def card_shuffle_transitions(cards: int) -> Floats:
    """Where one riffle (Gilbert, Shannon and Reeds) takes the card at each position."""
    require_whole("cards", cards, 2, 1000)
    transitions = np.zeros((cards, cards))
    for j in range(cards):
        for i in range(j + 1):  # from the top packet, the card can only sink
            transitions[i, j] = math.comb(j, i) / 2 ** (j + 1)
    return transitions + transitions[::-1, ::-1]


def card_shuffle(n: int, cards: int = 10, seed: Seed = None) -> Ints:
    """The position, from 0, of a deck's top card after each of `n` riffle shuffles."""
    return markov_chain(n, card_shuffle_transitions(cards), start=0, seed=seed)
