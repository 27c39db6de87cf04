"""The total variation distance: the share of a distribution that must move to make another."""

import math

import numpy as np

from entrowatch.arrays import Array


def between_samples(before: Array, after: Array) -> float:
    """The distance between the distributions of two series of whole numbers.

    One half of each series says which cells gained, and the other half how much. Noise then adds
    nothing, where the distance between the frequencies themselves would grow with the cells.
    """
    if min(before.size, after.size) < 2:
        return 0.0
    cells = int(max(before.max(), after.max())) + 1
    early, late = (
        np.bincount(new, minlength=cells) / new.size - np.bincount(old, minlength=cells) / old.size
        for old, new in zip(np.array_split(before, 2), np.array_split(after, 2), strict=True)
    )
    return max(float(np.sign(early) @ late + np.sign(late) @ early) / 4, 0.0)


def of_shift(shift: float, deviation: float) -> float:
    """The distance between two normal distributions whose means differ by `shift`."""
    if not 0 < deviation < math.inf:
        return float(shift != 0)
    return math.erf(abs(shift) / deviation / math.sqrt(8))


def of_spread(log_ratio: float) -> float:
    """The distance between two normal distributions with this log ratio of standard deviations."""
    if not (wider := min(abs(log_ratio), 40.0)) > 0:
        return 0.0
    crossing = math.sqrt(wider / -math.expm1(-2 * wider))
    return math.erf(crossing) - math.erf(crossing * math.exp(-wider))
