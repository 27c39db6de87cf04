"""The sampling law of the frequencies of dependent symbols.

√n (p̂ - p) tends to a normal law with a covariance Σ (Weiß 2019, eq. 8). The bias, the variance and
the null law of every measure of dispersion follow from Σ, so it is estimated here alone.
"""

import math
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.errors import InputError, require_choice, require_positive
from entrowatch.jit import kernel
from entrowatch.stats.chi_square import WeightedChiSquare, pearson_weights
from entrowatch.stats.long_run import KERNELS, automatic_bandwidth, lag_weights, long_run_variance

#: One of `METHODS`, or the factor 1 + 2 Σ κ(h) of an NDARMA process.
Dependence: TypeAlias = str | float

METHODS = (*KERNELS, "markov", "independent")

#: Σ is a dense matrix, and solving with one of this order takes about a second.
MOST_STATES = 3000
#: A lag costs one pass over the series, and a Fourier transform for one symbol about this many.
_PASSES_PER_TRANSFORM = 25
#: With many symbols neither is cheap, so the automatic bandwidth is capped.
_MANY_SYMBOLS, _WIDEST_BANDWIDTH = 64, 500.0
_TESTING_WIDTH = 3


@kernel
def _add_repeats(codes: Ints, lag_weights: Floats, totals: Floats) -> None:
    for t in range(codes.size):
        total = 0.0
        for lag in range(min(t + 1, lag_weights.size)):
            total += lag_weights[lag] * (codes[t - lag] == codes[t])
        totals[codes[t]] += total


class Frequencies:
    """The frequencies of `codes`, which number the symbols that occur from 0, and their Σ."""

    def __init__(
        self, codes: Ints, dependence: Dependence = "andrews", bandwidth: float | None = None
    ) -> None:
        if isinstance(dependence, Real):
            require_positive("dependence", dependence)
        else:
            require_choice("dependence", dependence, METHODS)
        if bandwidth is not None:
            require_positive("bandwidth", bandwidth)
        self.codes = codes
        self.n = codes.size
        self.shares: Floats = np.bincount(codes) / self.n
        plain = dependence == "independent" or self.shares.size == 1
        self._dependence = 1.0 if plain else dependence
        self._bandwidth = bandwidth

    def variance(self, scores: Floats) -> float:
        """n times the variance of the mean of a score that each symbol has."""
        if self._dependence in KERNELS:
            series = scores[self.codes]
            return long_run_variance(series, str(self._dependence), self._bandwidth).value
        centred = scores - self.shares @ scores
        if self._dependence == "markov":
            return max(float(centred @ self.covariance @ centred), 0.0)
        return float(self._dependence) * float(self.shares @ centred**2)

    def diagonal(self) -> Floats:
        """The diagonal of Σ. Unlike the whole, it is within reach for any number of symbols."""
        p = self.shares
        if not isinstance(self._dependence, str):
            return float(self._dependence) * p * (1 - p)
        if self._dependence == "markov" or self._transforms_pay():
            return self.covariance.diagonal().clip(0)
        pairs = 2 * self._repeats(self._lag_weights) - p * self.n
        return self._centre(pairs, 2 * self._reach * p, p * p).clip(0)

    @cached_property
    def covariance(self) -> Floats:
        """Σ."""
        p = self.shares
        if p.size > MOST_STATES:
            raise InputError(
                f"This method handles up to {MOST_STATES:,} distinct symbols or blocks, and "
                f"{p.size:,} occur. Use shorter blocks, fewer categories or another correction."
            )
        if self._dependence == "markov":
            return self._markov_covariance()
        if self._dependence not in KERNELS:
            return float(self._dependence) * (np.diag(p) - np.outer(p, p))
        pairs = self._weighted_pairs() - np.diag(p * self.n / 2)
        cross = np.outer(self._reach, p)
        return self._centre(pairs + pairs.T, cross + cross.T, np.outer(p, p))

    def null_law(self, categories: int) -> WeightedChiSquare:
        """The law of Pearson's χ², or of G, against the true probabilities of the `categories`.

        The bandwidth that estimates Σ best leaves it too small, and a test too eager. So unless
        one was stated, the test takes a wider one and allows for the noise that this brings.
        """
        source, freedom = self, math.inf
        if self._dependence in KERNELS and self._bandwidth is None:
            wider = min(_TESTING_WIDTH * self._automatic_bandwidth(), self.n / 2)
            source = Frequencies(self.codes, self._dependence, wider)
            freedom = self.n / (2 * float(source._lag_weights @ source._lag_weights) - 1)
        weights = pearson_weights(source.covariance, self.shares, categories)
        if self._dependence == "markov":
            freedom = self.n / max(float(weights.max()), 1.0)
        return WeightedChiSquare(weights, max(freedom, 2.0))

    def _markov_covariance(self) -> Floats:
        """Σ from the fundamental matrix (Seri and Martinoli 2021, proposition 18).

        One extra step, from the last symbol back to the first, closes the path into a loop. No
        state is then transient or absorbing, and the stationary law is exactly the frequencies.
        """
        p = self.shares
        transitions = self._pairs(self.codes, np.roll(self.codes, -1)) / (self.n * p[:, None])
        weighted = p[:, None] * np.linalg.inv(np.eye(p.size) - transitions + p)
        covariance: Floats = weighted + weighted.T - np.diag(p) - np.outer(p, p)
        return covariance

    def _transforms_pay(self) -> bool:
        return self._lag_weights.size > _PASSES_PER_TRANSFORM * self.shares.size

    def _weighted_pairs(self) -> Floats:
        """How often each symbol follows each other: a weighted sum over the lags from 0."""
        codes, weights, symbols = self.codes, self._lag_weights, self.shares.size
        pairs = np.zeros((symbols, symbols))
        if self._transforms_pay():
            size = 1 << (self.n + weights.size).bit_length()
            spectrum = np.fft.rfft(weights, size)
            for symbol in range(symbols):
                after = np.fft.irfft(np.fft.rfft(codes == symbol, size) * spectrum)
                pairs[symbol] = np.bincount(codes, after[: self.n])
        else:
            for lag, weight in enumerate(weights):
                pairs += weight * self._pairs(codes[: self.n - lag], codes[lag:])
        return pairs

    def _pairs(self, earlier: Ints, later: Ints) -> Ints:
        size = self.shares.size
        return np.bincount(earlier * size + later, minlength=size * size).reshape(size, size)

    def _repeats(self, lag_weights: Floats) -> Floats:
        """How often each symbol follows itself: a weighted sum over the lags from 0."""
        totals = np.zeros(self.shares.size)
        _add_repeats(self.codes, lag_weights, totals)
        return totals

    @cached_property
    def _lag_weights(self) -> Floats:
        bandwidth = self._bandwidth or self._automatic_bandwidth()
        return lag_weights(str(self._dependence), bandwidth, self.n)

    def _automatic_bandwidth(self) -> float:
        variances = self.shares * (1 - self.shares)
        repeats = self._repeats(np.array([0.0, 1.0])) / (self.n - 1)
        correlations = (repeats - self.shares**2) / variances
        bandwidth = automatic_bandwidth(str(self._dependence), self.n, correlations, variances)
        return min(bandwidth, _WIDEST_BANDWIDTH) if self.shares.size > _MANY_SYMBOLS else bandwidth

    @cached_property
    def _reach(self) -> Floats:
        """For each symbol, the total weight of the pairs that start at one of its occurrences."""
        backward = self._lag_weights.cumsum().take(np.arange(self.n), mode="clip")
        return np.bincount(self.codes, backward + backward[::-1] - 1).astype(np.float64)

    def _centre(self, pairs: Floats, cross: Floats, chance: Floats) -> Floats:
        """From weighted pair counts to covariances about the sample's own frequencies."""
        total = float(self._reach.sum())
        # Centring uses up total / n of the n observations. Dividing by the rest is unbiased for
        # independent symbols, as n - 1 is in a sample variance.
        return (pairs - cross + total * chance) / max(self.n - total / self.n, 1.0)
