"""Changes in the mean of a finished series, such as the relative entropies of a recording."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import require_whole
from entrowatch.stats.unit_interval import as_segment, standardized

_SHORTEST_GROUP = 2
# Times ln n and the variance. With the 2 of BIC, short series often split by chance.
_PENALTY = 3.0


@dataclass(frozen=True)
class ChangePoints:
    """Where each new group starts (counted from 0), the groups' means, and one p-value for all."""

    value: tuple[int, ...]
    means: tuple[float, ...]
    p_value: float | None


def _search(z: Floats, changes: int | None) -> tuple[list[int], float]:
    """The best split of standardised values, and the squares that it explains beyond its cost."""
    import ruptures

    search = ruptures.KernelCPD("linear", min_size=_SHORTEST_GROUP).fit(z)
    penalty = 0.0
    if changes is None:
        # Differences of neighbours measure the noise, and hardly notice the changes.
        penalty = _PENALTY * math.log(len(z)) * float(np.mean(np.diff(z) ** 2)) / 2
        ends = search.predict(pen=penalty)
    else:
        ends = search.predict(n_bkps=changes)
    starts = [int(end) for end in ends[:-1]]
    explained = sum(len(group) * group.mean() ** 2 for group in np.split(z, starts))
    return starts, float(explained) - penalty * len(starts)


def change_points(
    values: ArrayLike, changes: int | None = None, permutations: int = 999, seed: int | None = 0
) -> ChangePoints:
    """Split `values` into groups of differing mean, by least squares.

    `changes` is their number; None lets PELT choose it. The p-value is for "no change at all".
    The whole search is repeated on shuffled copies, so it allows for having picked the best
    split, which a t-test between the groups does not. It is None if `permutations` is 0.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=50)
    >>> found = change_points(noise + np.repeat([0, 4], [20, 30]), changes=1)
    >>> found.value, found.p_value
    ((20,), 0.001)
    """
    series = as_segment(values, 2 * _SHORTEST_GROUP)
    require_whole("permutations", permutations, 0, 1_000_000)
    if changes is not None:
        require_whole("changes", changes, 1, len(series) // _SHORTEST_GROUP - 1)
    z = standardized(series)
    starts, gain = _search(z, changes) if z.any() else ([], 0.0)
    means = tuple(float(group.mean()) for group in np.split(series, starts))
    if not permutations or not starts:
        return ChangePoints(tuple(starts), means, 1.0 if permutations else None)
    rng = np.random.default_rng(seed)
    gains = (_search(rng.permutation(z), changes)[1] for _ in range(permutations))
    as_good = sum(other >= gain - 1e-9 for other in gains)
    return ChangePoints(tuple(starts), means, (1 + as_good) / (1 + permutations))
