"""The kernels of `SerialDependence`, over the cells that `stream.counters.Pairs` numbers."""

import math

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.detectors.core.two_windows import t_statistic
from entrowatch.jit import kernel
from entrowatch.stats.batch_means import BATCHES
from entrowatch.stats.kappa import COHEN, MODIFIED, kappa_moments, kappa_weights
from entrowatch.stats.kappa_tail import MOST_GAIN, tail_score
from entrowatch.stream.counters import slide


@kernel
def window_kappa(
    counts: Array, first: int, last: int, kind: int, work: Floats
) -> tuple[float, float]:
    """κ over windows `first` to `last` (0 is the older), and n times its null variance.

    Leaves the symbols' frequencies, their repeat frequencies and their weights in `work`'s rows.
    """
    p, repeats, weights = work[0], work[1], work[2]
    total = 0
    for i in range(p.size):
        once, again = 0, 0
        for which in range(first, last + 1):
            once += counts[which, 2 * i]
            again += counts[which, 2 * i + 1]
        p[i], repeats[i] = once + again, again
        total += once + again
    for i in range(p.size):
        p[i] /= total
        repeats[i] /= total
    kappa_weights(p, kind, weights)
    return kappa_moments(p, repeats, weights)


@kernel
def kappa_gradient(value: float, kind: int, work: Floats, gradient: Floats) -> None:
    """The derivative of κ by each cell's frequency, after `window_kappa` gave `value`."""
    for i in range(work.shape[1]):
        p, repeats, weight = work[0, i], work[1, i], work[2, i]
        if weight == 0:
            slope = 0.0
        elif kind == COHEN:
            slope = -2 * p * (1 - value)
        elif kind == MODIFIED:
            slope = -repeats / p - p
        else:
            slope = (repeats - 2 * p + p * p) / (1 - p)
        gradient[2 * i] = weight * slope
        gradient[2 * i + 1] = weight * (slope + 1)


@kernel
def independence_score(
    ring: Array, counts: Array, seen: int, lag: int, kind: int, work: Floats, limit: float
) -> float:
    """The newer window's κ as a normal score. A result within ±`limit` is only a bound."""
    value, variance = window_kappa(counts, 1, 1, kind, work)
    if variance <= 0:
        return 0.0
    # The pairs' earlier members are the window shifted by the lag. Chance is the product of both
    # members' frequencies: the difference is as large as the noise if lags are long or repeats few.
    window = ring.size // 2
    for back in range(1, lag + 1):
        last, before = ring[(seen - back) % ring.size], ring[(seen - window - back) % ring.size]
        value += work[2, last // 2] * work[0, last // 2] / window
        value -= work[2, before // 2] * work[0, before // 2] / window
    z = (value + 1 / window) / math.sqrt(variance / window)
    return z if MOST_GAIN * abs(z) <= limit else tail_score(z, window, variance, work[0], work[2])


@kernel
def advance_against_independence(
    ring: Array,
    counts: Array,
    lags: Ints,
    kind: int,
    cells: Array,
    seen: int,
    start: int,
    stop: int,
    warmup: int,
    limit: float,
) -> tuple[int, bool]:
    """`WindowedDetector._advance` for the test of κ = 0."""
    stride = ring.shape[1] // 2 // BATCHES
    work = np.empty((3, counts.shape[2] // 2))
    for done in range(start + stride, stop + 1, stride):
        slide(ring, counts, seen + done - stride, cells, done - stride, done)
        if seen + done >= warmup:
            for c in range(lags.size):
                z = independence_score(ring[c], counts[c], seen + done, lags[c], kind, work, limit)
                if abs(z) > limit:
                    return done, True
    return stop, False


@kernel
def advance_against_previous(
    ring: Array,
    counts: Array,
    memory: Floats,
    kind: int,
    cells: Array,
    seen: int,
    start: int,
    stop: int,
    warmup: int,
    limit: float,
) -> tuple[int, bool]:
    """`WindowedDetector._advance` for the test of a change in κ."""
    stride = ring.shape[1] // 2 // BATCHES
    work = np.empty((3, counts.shape[2] // 2))
    gradient = np.empty(counts.shape[2])
    for done in range(start + stride, stop + 1, stride):
        slide(ring, counts, seen + done - stride, cells, done - stride, done)
        if seen + done < warmup:
            continue
        # Every channel is visited, since each learns its memory at fixed looks.
        largest = 0.0
        for c in range(ring.shape[0]):
            kappa_gradient(window_kappa(counts[c], 0, 1, kind, work)[0], kind, work, gradient)
            t = t_statistic(ring[c], counts[c], memory[c], seen + done, gradient, limit, True)
            largest = max(largest, abs(t))
        if largest > limit:
            return done, True
    return stop, False
