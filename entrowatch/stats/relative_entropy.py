"""The relative entropy of Li, Zhang, Winter and Burnley (2025), and a test of independence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import require_whole
from entrowatch.stats.neighbours import mean_log_ratio
from entrowatch.stats.result import Estimate
from entrowatch.stats.unit_interval import (
    MAX_LAG,
    WIDEST,
    as_segment,
    best_bandwidth,
    require_bandwidth,
    to_unit,
)

#: The candidates for a bandwidth that is chosen once and then kept, from 0.35 down to 0.0002.
BANDWIDTHS = tuple(float(f"{WIDEST / 2 ** (step / 2):.2g}") for step in range(1, 23))


@dataclass(frozen=True, kw_only=True)
class RelativeEntropy(Estimate):
    """A relative entropy in nats, with the bandwidth at which it was taken."""

    bandwidth: float


def by_bandwidth(unit: Floats, lag: int) -> Callable[[float], float]:
    """The relative entropy of values in [0, 1] as a function of the bandwidth. It sorts once."""
    order = np.argsort(unit)
    ordered = unit[order]
    if ordered[0] == ordered[-1]:
        return lambda bandwidth: 0.0
    if (ordered[1:] == ordered[:-1]).any():
        # How the faster sort orders ties depends on the processor, and with it the rounding.
        order = np.argsort(unit, kind="stable")
    return lambda bandwidth: mean_log_ratio(unit, order, int(lag), float(bandwidth))


def profile(unit: Floats, lag: int) -> Floats:
    """The relative entropy of values in [0, 1] at each of `BANDWIDTHS`."""
    return np.array(list(map(by_bandwidth(unit, lag), BANDWIDTHS)))


def choose_from(profiles: Floats) -> int:
    """Which of `BANDWIDTHS` to keep, given the profiles of some baseline segments, one a row.

    It is the widest that comes near the first peak of their mean. The peak is flat, and on its
    narrow side vectors run out of neighbours, which makes the estimate noisy.
    """
    mean = profiles.mean(axis=0)
    peak = np.maximum.accumulate(mean)
    near = peak - np.maximum(0.1 * peak, 0.02)
    past = np.flatnonzero(mean < near)
    return int(np.argmax(mean >= near[past[0] if past.size else -1]))


def _prepared(x: ArrayLike, lag: int, bandwidth: float | None, scale: str | None) -> Floats:
    require_whole("lag", lag, 1, MAX_LAG)
    if bandwidth is not None:
        require_bandwidth(bandwidth)
    return to_unit(as_segment(x, lag + 2), scale)


def relative_entropy(
    x: ArrayLike, lag: int = 2, bandwidth: float | None = None, scale: str | None = "standardize"
) -> RelativeEntropy:
    """How much the last `lag` values say about the next one, in nats. High means low complexity.

    Parameters
    ----------
    x
        One segment. A constant one gives 0.
    lag
        How many values make up the past.
    bandwidth
        Half the width of the quartic kernel, on [0, 1]. None takes the one that maximises the
        estimate. The estimate is biased, so compare only segments of one length.
    scale
        "standardize" removes units and offset, and then applies the logistic map. "logistic"
        applies it to the raw values, as the paper's simulations do. None: `x` is in [0, 1].

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> smooth = np.convolve(noise, np.ones(8), "valid")
    >>> [abs(round(relative_entropy(x, bandwidth=0.2).value, 2)) for x in (noise, smooth)]
    [0.0, 0.62]
    """
    estimate = by_bandwidth(_prepared(x, lag, bandwidth, scale), lag)
    if bandwidth is None:
        bandwidth, value = best_bandwidth(estimate)
        return RelativeEntropy(value, bandwidth=bandwidth)
    return RelativeEntropy(estimate(bandwidth), bandwidth=bandwidth)


def independence_test(
    x: ArrayLike,
    lag: int = 2,
    bandwidth: float | None = None,
    scale: str | None = "standardize",
    permutations: int = 199,
    seed: int | None = 0,
) -> RelativeEntropy:
    """The relative entropy of `x`, with a p-value for its values being independent.

    The p-value is the rank among shuffled copies, so it is exact, and at least
    1 / (permutations + 1). It replaces the normal limit of the paper's theorem 3.1, which does
    not hold its level at practical lengths. The default bandwidth follows from the length and
    spread of `x`, which shuffling leaves alone.

    Examples
    --------
    >>> independence_test(np.sin(np.arange(300.0))).p_value
    0.005
    """
    require_whole("permutations", permutations, 1, 1_000_000)
    unit = _prepared(x, lag, bandwidth, scale)
    if bandwidth is None:
        bandwidth = float(np.clip(3 * unit.std() * len(unit) ** (-1 / (lag + 5)), 1e-9, WIDEST))
    value = by_bandwidth(unit, lag)(bandwidth)
    rng = np.random.default_rng(seed)
    shuffled = (by_bandwidth(rng.permutation(unit), lag)(bandwidth) for _ in range(permutations))
    p_value = (1 + sum(other >= value for other in shuffled)) / (1 + permutations)
    return RelativeEntropy(value, p_value=p_value, bandwidth=bandwidth)
