"""The best split of a segment's batches into a before and an after, and the evidence for it."""

import math

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.jit import kernel
from entrowatch.stream.segment import (
    COUNT,
    FINEST,
    MEAN,
    SHORTEST_BATCH,
    UNIT,
    VARIANCE,
    extend,
    record,
)

#: The fewest batches in a segment that is judged, before a split, and after it.
FEWEST, FEWEST_BEFORE, FEWEST_AFTER = 14, 6, 4
#: The variance of the root of a Poisson count. It is added to what the batches show, so that a
#: signal that repeats almost exactly does not make every trifle significant.
COUNT_NOISE = 0.25
#: The same for a batch's mean: shares of the variance of samples, and of the finest step squared.
LEVEL_NOISE, STEP_NOISE = 0.02, 0.25
#: A level is one number and wanders easily, so it needs this many times the evidence of patterns.
LEVEL_HANDICAP = 2.0
#: The weight of the scores' own autocorrelation, a noisier guide than that of the distances.
SCORE_DEPENDENCE = 0.15
MOST_CORRELATION = 0.95

# The places in the array that `advance` describes its latest look in.
STATISTIC, SPLIT, OF_LEVEL = range(3)


@kernel
def _best_split(distances: Floats, count: int) -> tuple[int, float]:
    """The split that leaves the least scatter within its sides, and the mean distance in them."""
    after = np.zeros(count + 1)
    for i in range(count - 1, -1, -1):
        total = 0.0
        for distance in distances[i, i:count]:
            total += distance
        after[i] = after[i + 1] + total
    before, least, best = 0.0, math.inf, 0
    for split in range(1, count - 1):
        total = 0.0
        for distance in distances[split - 1, :split]:
            total += distance
        before += total
        scatter = before / split + after[split] / (count - split)
        if split >= FEWEST_BEFORE and scatter < least:
            least, best = scatter, split
    return best, 2 * least / (count - 2)


@kernel
def _scores(distances: Floats, count: int, split: int) -> Floats:
    """How much nearer each batch is to the others after the split than to the others before it."""
    scores = np.empty(count)
    for i in range(count):
        before = after = 0.0
        for distance in distances[i, :split]:
            before += distance
        for distance in distances[i, split:count]:
            after += distance
        scores[i] = before / (split - (i < split)) - after / (count - split - (i >= split))
    return scores


@kernel
def _discount(correlation: float) -> float:
    """The share of observations that count as independent, as for an AR(1) series."""
    bounded = min(correlation, MOST_CORRELATION) if correlation > 0 else 0.0
    return (1 - bounded) / (1 + bounded)


@kernel
def judge(distances: Floats, count: int, noise: float) -> tuple[float, int]:
    """The two-sample t statistic of the batches' scores at the best split, and that split.

    It is discounted where neighbouring batches are more alike than distant ones, which is the mark
    of drift and of long memory, and not of a step. While the split is too recent to be sure of its
    place, it is 0.
    """
    split, within = _best_split(distances, count)
    if split == 0 or count - split < FEWEST_AFTER:
        return 0.0, split
    scores = _scores(distances, count, split)
    before = after = 0.0
    for i in range(count):
        before += scores[i] / split if i < split else 0.0
        after += scores[i] / (count - split) if i >= split else 0.0
    squares = products = last = neighbours = 0.0
    for i in range(count):
        residual = scores[i] - (before if i < split else after)
        squares, products, last = squares + residual**2, products + residual * last, residual
        if i not in (0, split):
            neighbours += distances[i, i - 1] / (count - 2)
    gap = after - before
    variance = squares / (count - 2) + 2 * noise * gap
    t = gap / math.sqrt(abs(variance) * (1 / split + 1 / (count - split)))
    t *= _discount(1 - neighbours / within) * _discount(products / squares) ** SCORE_DEPENDENCE
    return (t if 0 < t < math.inf else 0.0), split


@kernel
def _judge_level(moments: Floats, count: int, finest: float) -> tuple[float, int]:
    distances, noise = np.empty((count, count)), STEP_NOISE * finest**2
    for i in range(count):
        noise += LEVEL_NOISE * moments[i, VARIANCE] / count
        for j in range(count):
            distances[i, j] = (moments[i, MEAN] - moments[j, MEAN]) ** 2
    t, split = judge(distances, count, noise)
    return t / LEVEL_HANDICAP, split


@kernel
def advance(
    ring: Floats,
    steps: Floats,
    layout: Ints,
    roots: Array,
    moments: Floats,
    distances: Floats,
    look: Floats,
    values: Floats,
    seen: int,
    threshold: float,
) -> int:
    """Take whole strides, and halt after a look that passes `threshold`. Returns how many values."""
    for start in range(0, values.size, SHORTEST_BATCH):
        stop = start + SHORTEST_BATCH
        record(ring, steps, seen + start, values[start:stop])
        grew = extend(ring, steps, layout, roots, moments, distances, seen + stop)
        if grew and layout[COUNT] >= FEWEST:
            patterns = judge(distances, layout[COUNT], COUNT_NOISE)
            level = _judge_level(moments, layout[COUNT], steps[FINEST] / steps[UNIT])
            look[OF_LEVEL] = level[0] > patterns[0]
            look[STATISTIC], look[SPLIT] = level if look[OF_LEVEL] else patterns
            if look[STATISTIC] > threshold:
                return stop
    return values.size
