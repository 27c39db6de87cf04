"""What else a quant might run on the same moves, set by simulation to a given false-alert rate."""

from collections.abc import Callable

import numba
import numpy as np

from benchmarks.market.plants import Plant, standardised
from entrowatch.arrays import Floats, Ints

#: From moves, a function that gives the positions of the alarms at any threshold.
Peer = Callable[[Floats], Callable[[float], Ints]]

RATIO_LAGS, RATIO_WINDOW = 4, 1000


@numba.njit
def _cusum_alarms(steps, threshold):
    alarms, total = [], 0.0
    for i, step in enumerate(steps):
        total = max(total + step, 0.0)
        if total > threshold:
            alarms.append(i)
            total = 0.0
    return np.array(alarms, np.int64)


def cusums(*plants: Plant) -> Peer:
    """Page's CUSUM for each of `plants`."""

    def on(moves: Floats) -> Callable[[float], Ints]:
        steps = [plant.log_ratios(moves) for plant in plants]
        return lambda limit: np.sort(np.concatenate([_cusum_alarms(s, limit) for s in steps]))

    return on


def variance_ratio(moves: Floats) -> Callable[[float], Ints]:
    """Lo and MacKinlay's robust z on standardised moves, over a window that rolls a move at a time.

    A crossing is an alarm if the window before it held none.
    """
    x = standardised(moves)
    terms = x * np.convolve(x, np.r_[0, 1 - np.arange(1, RATIO_LAGS) / RATIO_LAGS])[: x.size]
    sums, squares = (np.cumsum(each) for each in (terms, terms**2))
    n = RATIO_WINDOW
    scores = np.abs(sums[n:] - sums[:-n]) / np.sqrt(squares[n:] - squares[:-n])

    def alarms(limit: float) -> Ints:
        crossings = np.flatnonzero(scores > limit) + n
        return crossings[np.diff(crossings, prepend=-n) > n]

    return alarms


SIGN_CUSUM = cusums(Plant((1,), 0.6), Plant((1,), 0.4))


def threshold_for(peer: Peer, fair: Floats, alarms: float) -> float:
    """The threshold at which it raises so many alarms on the moves `fair`."""
    at, low, high = peer(fair), 2.5, 14.0
    for _ in range(11):
        middle = (low + high) / 2
        low, high = (middle, high) if at(middle).size > alarms else (low, middle)
    return high
