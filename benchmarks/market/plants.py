"""Kinds of predictability, planted in the signs of real returns, and a CUSUM that is told each."""

import math
from typing import NamedTuple

import numba
import numpy as np
from scipy import signal

from entrowatch.arrays import Floats


class Plant(NamedTuple):
    """From a change on, a move's sign is the product of those `lags` back with this probability.

    With no lags, returns become AR(1) with `strength` as the coefficient.
    """

    lags: tuple[int, ...]
    strength: float
    #: The bars that it lasts, if it ends.
    lasts: int | None = None

    def returns(self, sizes: Floats, change: int, seed: object) -> Floats:
        """Returns of these sizes: fair in sign, but for the plant. Zeros stay, and are no moves."""
        rng, moves = np.random.default_rng(seed), np.flatnonzero(sizes)
        first, stop = np.searchsorted(moves, [change, change + (self.lasts or sizes.size)])
        signs, returns = rng.choice([-1.0, 1.0], moves.size), np.zeros(sizes.size)
        if self.lags:
            follows = rng.random(moves.size) < self.strength
            _follow(signs, np.array(self.lags), follows, first, stop)
        values = signs * sizes[moves]
        if not self.lags:
            values[first:stop] = signal.lfilter([1], [1, -self.strength], values[first:stop])
        returns[moves] = values
        return returns

    def log_ratios(self, moves: Floats) -> Floats:
        """Each move's log-likelihood ratio, plant against none. For AR(1) it is the normal one."""
        if not self.lags:
            x = standardised(moves)
            forecast = self.strength * np.r_[0, x[:-1]]
            return forecast * (x - forecast / 2)
        agrees = np.sign(moves) * math.prod(np.roll(np.sign(moves), lag) for lag in self.lags)
        return np.where(agrees > 0, math.log(2 * self.strength), math.log(2 - 2 * self.strength))


PLANTS = {
    "Repeats 0.55": Plant((1,), 0.55),
    "Repeats 0.58": Plant((1,), 0.58),
    "Repeats 0.70": Plant((1,), 0.7),
    "AR(1) returns, 0.1": Plant((), 0.1),
    "Repeats 0.58 at lag 5": Plant((5,), 0.58),
    "The product of the last two signs, 0.65": Plant((1, 2), 0.65),
    "Repeats 0.42 (reversal)": Plant((1,), 0.42),
    "200 bars at 0.70": Plant((1,), 0.7, 200),
}


@numba.njit
def _follow(signs, lags, follows, first, stop):
    for i in range(max(first, lags.max()), stop):
        signs[i] = 1 if follows[i] else -1
        for lag in lags:
            signs[i] *= signs[i - lag]


@numba.njit
def standardised(moves):
    """Each move over a running estimate of the standard deviation, and held within ±3."""
    scaled, usual = np.empty(moves.size), np.abs(moves[:20]).mean()
    for i, move in enumerate(moves):
        scaled[i] = min(max(move / (1.25 * usual), -3.0), 3.0)
        usual += 0.05 * (min(abs(move), 10 * usual) - usual)
    return scaled
