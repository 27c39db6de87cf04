"""Unchanging symbol streams and autoregressions, from independent to strongly dependent."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import TypeAlias

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.jit import kernel

Seed: TypeAlias = int | Sequence[int] | np.random.Generator | None


def independent(n: int, p: Sequence[float] = (0.25,) * 4, seed: Seed = None) -> Ints:
    """Independent symbols with the probabilities `p`."""
    return np.random.default_rng(seed).choice(len(p), size=n, p=p)


def sticky(n: int, repeat: float | Floats, alphabet: int = 4, seed: Seed = None) -> Ints:
    """A chain that repeats its symbol with probability `repeat`, or else takes any other.

    An array of n probabilities plants changes.
    """
    rng = np.random.default_rng(seed)
    steps = rng.integers(1, alphabet, n) * (rng.random(n) >= repeat)
    symbols: Ints = (rng.integers(alphabet) + np.cumsum(steps)) % alphabet
    return symbols


@kernel
def _recurse(x: Floats, phi: float) -> None:
    for i in range(1, x.size):
        x[i] += phi * x[i - 1]


def autoregression(n: int, phi: float, seed: Seed = None) -> Floats:
    """A stationary Gaussian AR(1) series of unit variance."""
    x = np.random.default_rng(seed).standard_normal(n)
    x[1:] *= np.sqrt(1 - phi**2)
    _recurse(x, float(phi))
    return x


def autoregression_quartiles(n: int, phi: float, seed: Seed = None) -> Ints:
    """The quartile, 0 to 3, of each value of `autoregression`."""
    edges = [NormalDist().inv_cdf(q) for q in (0.25, 0.5, 0.75)]
    return np.searchsorted(edges, autoregression(n, phi, seed))
