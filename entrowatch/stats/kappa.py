"""The three κ measures of serial dependence of Weiß (2019), and their law under independence.

All three are Σ wᵢ (pᵢᵢ - pᵢ²), where pᵢᵢ is the frequency with which symbol i follows itself at the
lag. They differ in the weights alone, so one formula serves for each of their properties.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError, require_choice, require_whole
from entrowatch.jit import kernel
from entrowatch.stats.blocks import encode
from entrowatch.stats.result import Inference

KINDS = ("cohen", "modified", "extropy")
COHEN, MODIFIED, EXTROPY = range(3)


@kernel
def kappa_weights(p: Floats, kind: int, weights: Floats) -> None:
    """Fill in the weights of eq. 3, 4 or 6. They are 0 for unseen symbols and constant input."""
    seen, s2 = 0, 0.0
    for i in range(p.size):
        seen += p[i] > 0
        s2 += p[i] * p[i]
    for i in range(p.size):
        if p[i] == 0 or seen < 2:
            weights[i] = 0.0
        elif kind == COHEN:
            weights[i] = 1 / (1 - s2)
        elif kind == MODIFIED:
            weights[i] = 1 / ((seen - 1) * p[i])
        else:
            weights[i] = 1 / (1 - p[i])


@kernel
def kappa_moments(p: Floats, repeats: Floats, weights: Floats) -> tuple[float, float]:
    """κ, and n times its variance under independence (eqs. 16, 17 and 21)."""
    value, chance, variance = 0.0, 0.0, 0.0
    for i in range(p.size):
        value += weights[i] * (repeats[i] - p[i] * p[i])
        chance += weights[i] * p[i] * p[i]
        variance += (weights[i] * p[i]) ** 2 * (1 - 2 * p[i])
    return value, variance + chance * chance


def kappa(symbols: ArrayLike, lag: int = 1, kind: str = "cohen") -> Inference:
    """How much more often than by chance a symbol repeats after `lag` steps.

    The standard error, the statistic and the two-sided p-value are those of the test of
    independence, whose mean is -1/n. There is no interval, since they hold only under that null.

    Examples
    --------
    >>> result = kappa([0, 1] * 50)
    >>> result.value, result.p_value < 1e-9
    (-1.0, True)
    """
    require_choice("kind", kind, KINDS)
    require_whole("lag", lag, 1, 10**9)
    codes, labels = encode(symbols)
    n = codes.size
    if n <= lag:
        raise InputError(f"κ at lag {lag} needs more than {lag} symbols, not {n}.")
    if labels.size < 2:
        raise InputError("κ is undefined for constant input: only one distinct symbol occurs.")
    p = np.bincount(codes) / n
    repeated = codes[lag:][codes[lag:] == codes[:-lag]]
    weights = np.empty_like(p)
    kappa_weights(p, KINDS.index(kind), weights)
    repeats = np.bincount(repeated, minlength=p.size) / (n - lag)
    value, variance = kappa_moments(p, repeats, weights)
    std_error = math.sqrt(variance / n)
    z = (value + 1 / n) / std_error
    return Inference(value, std_error, p_value=math.erfc(abs(z) / math.sqrt(2)), statistic=z)
