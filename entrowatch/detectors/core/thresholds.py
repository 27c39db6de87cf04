"""From a false-alarm budget to the threshold of a statistic that is looked at again and again."""

import functools
import math
from statistics import NormalDist

from entrowatch.stats.batch_means import DEGREES_OF_FREEDOM

#: How fast a statistic forgets: its correlation with itself t events later is 1 - roughness·t/n.
ONE_WINDOW = 1.0
#: Between two windows it is 1.5, and up to 2 where the weights are themselves noise, as they are at
#: maximum entropy. The larger value serves for all, since a stream does not say which it is.
TWO_WINDOWS = 2.0

_NORMAL = NormalDist()


def crossing_rate(level: float, window: int, stride: int, roughness: float) -> float:
    """How often, for each event, a normal score looked at every `stride` passes ±`level`.

    This is Siegmund's approximation, with his factor ν for the peaks missed between looks.
    """
    half = level * math.sqrt(2 * roughness * stride / window) / 2
    nu = (_NORMAL.cdf(half) - 0.5) / half / (half * _NORMAL.cdf(half) + _NORMAL.pdf(half))
    return 2 * roughness / window * level * _NORMAL.pdf(level) * nu


@functools.lru_cache(maxsize=256)
def normal_threshold(false_alarm_every: float, window: int, stride: int, roughness: float) -> float:
    """The level that a normal score passes, up or down, once in `false_alarm_every` events."""
    # Below 1.5 the approximation fails. Budgets that loose, of about two windows, are under-spent.
    low, high = 1.5, 37.0
    for _ in range(50):
        middle = (low + high) / 2
        if crossing_rate(middle, window, stride, roughness) * false_alarm_every > 1:
            low = middle
        else:
            high = middle
    return high


@functools.lru_cache(maxsize=256)
def t_threshold(false_alarm_every: float, window: int, stride: int) -> float:
    """The same for the batch-means t statistic between two windows."""
    from scipy import special

    level = normal_threshold(false_alarm_every, window, stride, TWO_WINDOWS)
    return float(-special.stdtrit(DEGREES_OF_FREEDOM, special.ndtr(-level)))
