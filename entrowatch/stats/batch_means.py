"""The standard error of a difference between two dependent windows, from batch means.

Each event is a cell number, and scores `weights[cell]`. The windows lie one after the other in
`cells`, which may be a ring: they begin at `start` and wrap around its end.
"""

import math

import numpy as np

from entrowatch.arrays import Array, Floats
from entrowatch.jit import kernel

#: Each window is cut into this many batches, as equal in size as can be.
BATCHES = 16
DEGREES_OF_FREEDOM = 2 * (BATCHES - 1)
#: Keeps rounding noise in a constant or periodic input from passing for a difference.
SMALLEST_ERROR = 1e-7


@kernel
def _total(cells: Array, start: int, stop: int, weights: Floats) -> float:
    """The sum of the scores of `cells[start:stop]`."""
    # Four sums do not wait for each other. Unsigned indices spare the check for negative ones.
    a = b = c = d = 0.0
    first, one = np.uint64(start), np.uint64(1)
    for _ in range((stop - start) // 4):
        a += weights[cells[first]]
        b += weights[cells[first + one]]
        c += weights[cells[first + one + one]]
        d += weights[cells[first + one + one + one]]
        first += np.uint64(4)
    for i in range(first, np.uint64(stop)):
        a += weights[cells[i]]
    return (a + b) + (c + d)


@kernel
def batch_moments(
    cells: Array, start: int, size: int, weights: Floats, mean: float, enough: float
) -> tuple[float, float]:
    """Sums of squares and of neighbours' products of one window's batch means around `mean`.

    Batch means are scaled to the long-run variance. It stops once the squares exceed `enough`.
    """
    squares, products, previous = 0.0, 0.0, 0.0
    at = start % cells.size
    for batch in range(BATCHES):
        length = (batch + 1) * size // BATCHES - batch * size // BATCHES
        total = _total(cells, at, min(at + length, cells.size), weights)
        at += length
        if at >= cells.size:
            at -= cells.size
            total += _total(cells, 0, at, weights)
        deviation = (total - length * mean) / math.sqrt(length)
        squares += deviation * deviation
        products += deviation * previous
        previous = deviation
        if squares > enough:
            break
    return squares, products


@kernel
def difference_error(
    cells: Array,
    start: int,
    sizes: tuple[int, int],
    weights: Floats,
    means: tuple[float, float],
    enough: float,
) -> float:
    """The standard error of the difference of two windows' `means`.

    It stops early, with a lower bound, once the error is known to exceed `enough`. A detector only
    asks whether a difference is significant, which a few batches nearly always settle.
    """
    scale = (1 / sizes[0] + 1 / sizes[1]) / DEGREES_OF_FREEDOM
    bound = enough * enough / scale * (1 + 1e-9)
    squares = batch_moments(cells, start, sizes[0], weights, means[0], bound)[0]
    if squares <= bound:
        rest = bound - squares
        squares += batch_moments(cells, start + sizes[0], sizes[1], weights, means[1], rest)[0]
    return max(math.sqrt(squares * scale), SMALLEST_ERROR)
