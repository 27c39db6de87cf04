"""Sums of kernel weights over the neighbours of each delay vector, in memory linear in length.

Relative entropy, the regression that chooses its lag and approximate entropy are all such sums.
The kernels have compact support, so most pairs weigh nothing. Vectors are taken in bands of their
first coordinate, and the candidates for a band are laid out in the order of another. Each vector
then meets one contiguous run of candidates, which the processor handles several at a time.
"""

import math

import numpy as np

from entrowatch.arrays import Floats, Ints
from entrowatch.jit import kernel

# What `neighbour_sums` does with the value that follows a vector.
DENSITY = 0  # weighs it by the kernel, like the other coordinates
REGRESSION = 1  # multiplies by it
COUNT = 2  # as DENSITY, but every kernel is a box of height one

_BAND = 128
_LANES = 16  # runs are padded to a multiple of this, which spares the loops a slow remainder
_FAR = 1e150
_QUARTIC_PEAK = 15 / 16


@kernel
def _mass(rho: float) -> float:
    """ω₀ of the paper: the quartic kernel's integral from -1 to `rho`."""
    return (rho + 1) * (rho + 1) * (rho + 1) * (3 * rho * rho - 9 * rho + 8) / 16


@kernel
def _centroid(rho: float) -> float:
    """R₁ of the paper: the mean of the quartic kernel cut off at `rho`."""
    inside = 1 - rho * rho
    return -5 / 32 * inside * inside * inside / _mass(rho)


@kernel
def _jackknife(centre: float, width: float) -> tuple[float, float, float]:
    """The kernel at `centre` as a·q(u) - b·q(u/α), with q(u) = (1 - u²)². Returns a, b and α."""
    rho = (centre if centre < width else 1 - centre) / width
    if rho >= 1:
        return _QUARTIC_PEAK, 0.0, 1.0
    alpha = 2 - rho
    beta = _centroid(rho) / (alpha * _centroid(rho / alpha) - _centroid(rho))
    narrow = (1 + beta) / _mass(rho)
    wide = beta / (alpha * _mass(rho / alpha))
    return _QUARTIC_PEAK * narrow, _QUARTIC_PEAK * wide, alpha


@kernel
def _shapes(x: Floats, width: float, mode: int) -> Floats:
    """For each value, the a and b of its kernel and how far that reaches."""
    shapes = np.empty((len(x), 3))
    for i in range(len(x)):
        a, b, alpha = (1.0, 0.0, 1.0) if mode == COUNT else _jackknife(x[i], width)
        shapes[i, 0], shapes[i, 1], shapes[i, 2] = a, b, alpha * width
    return shapes


@kernel
def _quartic(u: float) -> float:
    inside = max(1.0 - u * u, 0.0)
    return inside * inside


@kernel
def _total(weights: Floats, count: int) -> float:
    """A sum in a fixed order, in four chains that the processor can overlap."""
    a = b = c = d = 0.0
    for k in range(count >> 3):
        j = 8 * k
        a += weights[j] + weights[j + 4]
        b += weights[j + 1] + weights[j + 5]
        c += weights[j + 2] + weights[j + 6]
        d += weights[j + 3] + weights[j + 7]
    return (a + b) + (c + d)


@kernel
def _seek(row: Floats, count: int, at: int, value: float) -> int:
    """The first place in the sorted `row[:count]` that holds `value` or more, walking from `at`."""
    while at < count and row[at] < value:
        at += 1
    while at > 0 and row[at - 1] >= value:
        at -= 1
    return at


@kernel
def _starts(order: Ints, shift: int, n: int) -> Ints:
    """The `n` vectors in the order of their coordinate `shift`."""
    starts = np.empty(n, np.int64)
    count = 0
    for i in order:
        if shift <= i < n + shift:
            starts[count] = i - shift
            count += 1
    return starts


@kernel
def neighbour_sums(x: Floats, order: Ints, lag: int, width: float, mode: int) -> Floats:
    """Leave-one-out sums for each vector of `lag` values of `x` that has a successor.

    `order` sorts `x`. Row 0 of the result sums the weights of the other vectors, row 1 does so
    with their successors too (see the modes), and row 2 is the weight of the vector itself.
    Weights are not divided by the bandwidth.
    """
    n, last = len(x) - lag, lag - 1
    shapes = _shapes(x, width, mode)
    by_first, by_last = _starts(order, 0, n), _starts(order, last, n)
    rank = np.empty(n, np.int64)
    for place in range(n):
        rank[by_first[place]] = place
    sums = np.empty((3, n))
    members = np.empty(n + 1, np.int64)
    table = np.empty((lag + 1, n + _LANES))
    weights = np.empty(n + _LANES)
    for band in range(0, n, _BAND):
        low, high = _FAR, -_FAR
        for i in by_first[band : band + _BAND]:
            reach = shapes[i, 2] * (1 + 1e-9)
            low, high = min(low, x[i] - reach), max(high, x[i] + reach)
        count = 0
        for j in by_last:
            members[count] = j
            count += (low <= x[j]) & (x[j] <= high)
        for c in range(lag + 1):
            for place in range(count):
                table[c, place] = x[members[place] + c]
            for place in range(count, count + _LANES):
                table[c, place] = _FAR
        start = stop = 0
        keys = table[last]
        for place in range(count):
            i = members[place]
            if band <= rank[i] < band + _BAND:
                reach = shapes[i + last, 2] * (1 + 1e-9)
                start = min(_seek(keys, count, start, x[i + last] - reach), place)
                stop = max(_seek(keys, count, stop, x[i + last] + reach), place + 1)
                size = (stop - start + _LANES - 1) // _LANES * _LANES
                _sum_run(x, shapes, i, table, start, size, place, width, mode, weights, sums)
    return sums


@kernel
def _sum_run(
    x: Floats,
    shapes: Floats,
    i: int,
    table: Floats,
    start: int,
    size: int,
    itself: int,
    width: float,
    mode: int,
    weights: Floats,
    sums: Floats,
) -> None:
    """Fill column `i` of `sums` from `size` columns of `table`, leaving out column `itself`."""
    lag = len(table) - 1
    first = np.uint64(start)  # unsigned, or the check for negative indices stops vectorising
    narrow, own = 1 / width, 1.0
    for c in range(lag + 1):
        if c == lag:
            weights[itself - start] = 0.0
            sums[0, i], sums[2, i] = _total(weights, size), own
        centre, a, b = x[i + c], shapes[i + c, 0], shapes[i + c, 1]
        own *= a - b
        if mode == COUNT:
            for j in range(size):
                near = abs(table[c, first + np.uint64(j)] - centre) <= width
                weights[j] = (weights[j] if c else 1.0) if near else 0.0
        elif mode == REGRESSION and c == lag:
            for j in range(size):
                weights[j] *= table[c, first + np.uint64(j)]
        elif b == 0:
            for j in range(size):
                weight = a * _quartic((table[c, first + np.uint64(j)] - centre) * narrow)
                weights[j] = weights[j] * weight if c else weight
        else:
            wide = 1 / shapes[i + c, 2]
            for j in range(size):
                gap = table[c, first + np.uint64(j)] - centre
                weight = a * _quartic(gap * narrow) - b * _quartic(gap * wide)
                weights[j] = weights[j] * weight if c else weight
    sums[1, i] = _total(weights, size)


@kernel
def _quartic_sums(ordered: Floats, width: float) -> Floats:
    """Σ q((y - x) / width) over all y, for each x of `ordered`.

    q is a polynomial, so a window's sum follows from its moments. They are taken about a nearby
    anchor and rebuilt whenever the anchor moves, which keeps rounding from growing.
    """
    n, narrow = len(ordered), 1 / width
    sums = np.empty(n)
    anchor, start, stop = -_FAR, 0, 0
    m1 = m2 = m3 = m4 = 0.0
    for i in range(n):
        if ordered[i] - anchor > width:
            anchor = ordered[i]
            start = stop = _seek(ordered, n, start, anchor - width)
            m1 = m2 = m3 = m4 = 0.0
        while stop < n and ordered[stop] <= ordered[i] + width:
            u = (ordered[stop] - anchor) * narrow
            m1, m2, m3, m4 = m1 + u, m2 + u * u, m3 + u * u * u, m4 + u * u * u * u
            stop += 1
        while ordered[start] < ordered[i] - width:
            u = (ordered[start] - anchor) * narrow
            m1, m2, m3, m4 = m1 - u, m2 - u * u, m3 - u * u * u, m4 - u * u * u * u
            start += 1
        t, m0 = (ordered[i] - anchor) * narrow, stop - start
        second = m2 - t * (2 * m1 - t * m0)
        fourth = m4 - t * (4 * m3 - t * (6 * m2 - t * (4 * m1 - t * m0)))
        sums[i] = m0 - 2 * second + fourth
    return sums


@kernel
def _successor_sums(x: Floats, order: Ints, lag: int, width: float) -> Floats:
    """Leave-one-out sums of weights among the successors `x[lag:]` alone."""
    n = len(x) - lag
    starts = _starts(order, lag, n)
    ordered = np.empty(n)
    for place in range(n):
        ordered[place] = x[starts[place] + lag]
    sums = np.empty(n)
    quartic = _quartic_sums(ordered, width)
    start = stop = 0
    for place in range(n):
        centre = ordered[place]
        a, b, alpha = _jackknife(centre, width)
        total = a * (quartic[place] - 1)
        # Moments serve neither the boundary kernel nor a sum small enough to drown in rounding.
        if b != 0 or total < 1e-3:
            start = _seek(ordered, n, start, centre - alpha * width)
            stop = _seek(ordered, n, stop, centre + alpha * width)
            total = 0.0
            for other in range(start, stop):
                u = (ordered[other] - centre) / width
                total += (a * _quartic(u) - b * _quartic(u / alpha)) * (other != place)
        sums[starts[place]] = total
    return sums


@kernel
def _mean_log_ratio(sums: Floats, alone: Floats) -> float:
    n, total = len(alone), 0.0
    for i in range(n):
        if sums[1, i] > 0 and sums[0, i] > 0 and alone[i] > 0:
            total += math.log(sums[1, i] / sums[0, i] * (n - 1) / alone[i])
    return total / n


def mean_log_ratio(x: Floats, order: Ints, lag: int, width: float) -> float:
    """Equation 2 of the paper. The powers of the bandwidth cancel between the three densities."""
    sums = neighbour_sums(x, order, lag, width, DENSITY)
    return _mean_log_ratio(sums, _successor_sums(x, order, lag, width))
