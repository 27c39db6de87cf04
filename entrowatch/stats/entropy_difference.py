"""Whether two stretches of symbols differ in block entropy."""

import math

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Array, Ints
from entrowatch.errors import InputError, require_choice
from entrowatch.stats.batch_means import (
    BATCHES,
    DEGREES_OF_FREEDOM,
    SMALLEST_ERROR,
    difference_error,
)
from entrowatch.stats.blocks import block_codes, encode, plug_in_entropy
from entrowatch.stats.result import Inference

VARIANCES = ("pooled", "multinomial")

#: The simulated 1% critical value of the published test, and its ratio to the normal law's.
PUBLISHED_CRITICAL_VALUE = 3.30722
PUBLISHED_SPREAD = PUBLISHED_CRITICAL_VALUE / 2.5758293


def multinomial_variance(counts: Array) -> float:
    """The variance of the plug-in entropy of independent draws (Shternshis and Mazzarisi, eq. 3).

    Near uniformity that estimate can be negative. The true variance is least there (eq. 7), so
    the estimate is held above half of that value.
    """
    n = float(counts.sum())
    p = counts[counts > 0] / n
    m, log_p, h = p.size, np.log(p), plug_in_entropy(counts)
    first = (p * log_p**2).sum() - h**2
    shared = first - m * h - log_p.sum()
    second = shared - m / 2 + 1 / 2
    third = shared - ((h / 3 + log_p / 3 + 1 / 12) / p).sum() - m**2 / 4 - m / 2 + 5 / 6
    at_uniformity = (m - 1) / (2 * n**2) + (m**2 - 1) / (6 * n**3)
    return max(float(first / n + second / n**2 + third / n**3), at_uniformity / 2)


def published_difference(older: Array, newer: Array) -> tuple[float, float]:
    """The entropy difference of two sets of counts, and its standard error as published (eq. 4)."""
    error = math.sqrt(multinomial_variance(older) + multinomial_variance(newer))
    return plug_in_entropy(newer) - plug_in_entropy(older), max(error, SMALLEST_ERROR)


def entropy_difference(
    a: ArrayLike, b: ArrayLike, block: int = 1, variance: str = "pooled"
) -> Inference:
    """The block entropy of `b` less that of `a`, in nats, with a two-sided test of no difference.

    `variance="pooled"` holds its level on dependent symbols. It compares the mean surprisal of the
    two samples under their pooled block frequencies, and `statistic` is a normal score.

    `variance="multinomial"` is the test of Shternshis and Mazzarisi (2024), which holds its level
    only for independent, uniform symbols. `statistic` is their z, significant at 1% beyond 3.30722.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> fair, loaded = rng.integers(0, 4, 2000), rng.choice(4, 2000, p=[0.1, 0.2, 0.3, 0.4])
    >>> result = entropy_difference(fair, loaded, block=2)
    >>> truth = -0.213
    >>> abs(result.value - truth) < 3 * result.std_error, result.p_value < 1e-6
    (True, True)
    """
    from scipy import special

    require_choice("variance", variance, VARIANCES)
    older, newer = _shared_blocks(a, b, block)
    cells = int(max(older.max(), newer.max())) + 1
    before, after = np.bincount(older, minlength=cells), np.bincount(newer, minlength=cells)
    value = plug_in_entropy(after) - plug_in_entropy(before)
    if variance == "multinomial":
        error = published_difference(before, after)[1]
        statistic = value / error
        p_value = 2 * special.ndtr(-abs(statistic) / PUBLISHED_SPREAD)
        return Inference(value, error, p_value=float(p_value), statistic=statistic)
    if min(older.size, newer.size) < BATCHES:
        raise InputError(
            f"The pooled test needs at least {BATCHES} blocks in each sample, "
            f"not {older.size} and {newer.size}."
        )
    surprisal = -np.log(np.maximum(before + after, 1))
    means = float(surprisal[older].mean()), float(surprisal[newer].mean())
    both = np.concatenate([older, newer])
    error = difference_error(both, 0, (older.size, newer.size), surprisal, means, math.inf)
    difference = means[1] - means[0]
    tail = max(float(special.stdtr(DEGREES_OF_FREEDOM, -abs(difference) / error)), 1e-300)
    score = math.copysign(float(special.ndtri(tail)), difference)
    return Inference(value, error, p_value=2 * tail, statistic=score)


def _shared_blocks(a: ArrayLike, b: ArrayLike, block: int) -> tuple[Ints, Ints]:
    """The blocks of both samples under one numbering, without those that span the join."""
    (first, first_labels), (second, second_labels) = encode(a, "a"), encode(b, "b")
    if min(first.size, second.size) < block:
        raise InputError(
            f"A block of {block} needs at least {block} symbols in each sample, "
            f"not {first.size} and {second.size}."
        )
    shared = encode(np.concatenate([first_labels, second_labels]))[0]
    blocks = block_codes(np.concatenate([shared[first], shared[first_labels.size + second]]), block)
    return blocks[: first.size - block + 1], blocks[first.size :]
