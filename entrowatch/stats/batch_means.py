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
        total = 0.0
        stop = min(at + length, cells.size)
        # Unsigned indices spare numba its check for negative ones.
        for i in range(np.uint64(at), np.uint64(stop)):
            total += weights[cells[i]]
        at += length
        if at >= cells.size:
            at -= cells.size
            for i in range(at):
                total += weights[cells[i]]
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
