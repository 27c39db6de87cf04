"""The lag of relative entropy by BIC: algorithm 1 of Li, Zhang, Winter and Burnley (2025)."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError, require_whole
from entrowatch.stats.neighbours import REGRESSION, neighbour_sums
from entrowatch.stats.unit_interval import MAX_LAG, as_segment, best_bandwidth, to_unit


@dataclass(frozen=True)
class LagChoice:
    """The chosen lag, and the mean BIC of every lag from 1 up."""

    value: int
    bic: tuple[float, ...]


def regression_fit(unit: Floats, lag: int, bandwidth: float) -> tuple[float, float]:
    """The leave-one-out squared error of Nadaraya-Watson regression, and its degrees of freedom."""
    weight, weighted, own = neighbour_sums(unit, np.argsort(unit), lag, bandwidth, REGRESSION)
    following = unit[lag:]
    # The paper leaves open a vector with no neighbours. The mean of the rest is what is left.
    predicted = (following.sum() - following) / (len(following) - 1)
    np.divide(weighted, weight, out=predicted, where=weight > 0)
    # The negative lobe of the boundary kernel can cancel the weights, and throw the ratio far out.
    error = np.mean((following - predicted.clip(0, 1)) ** 2)
    return float(error), float(np.sum(own / (own + weight.clip(0))))


def _bic(unit: Floats, lag: int) -> float:
    """Equation 6, at the bandwidth that cross-validation chooses."""
    bandwidth, _ = best_bandwidth(lambda width: -regression_fit(unit, lag, width)[0])
    error, freedom = regression_fit(unit, lag, bandwidth)
    n = len(unit) - lag
    return n * math.log(max(error, 1e-30)) + freedom * math.log(n)


def choose_lag(
    segments: Iterable[ArrayLike], max_lag: int = 10, scale: str | None = "standardize"
) -> LagChoice:
    """The number of past values that best predicts the next, over all the `segments`.

    Examples
    --------
    >>> from entrowatch.simulate.autoregressions import nonlinear
    >>> segments, _ = nonlinear(seed=1)
    >>> choose_lag(segments[:10], max_lag=4).value
    2
    """
    require_whole("max_lag", max_lag, 1, MAX_LAG)
    if isinstance(segments, np.ndarray) and segments.ndim == 1:
        segments = [segments]
    units = (to_unit(as_segment(segment, max_lag + 2), scale) for segment in segments)
    table = [[_bic(unit, lag) for lag in range(1, max_lag + 1)] for unit in units]
    if not table:
        raise InputError("Choosing a lag needs at least one segment, but there were none.")
    bic = np.mean(table, axis=0)
    return LagChoice(int(bic.argmin()) + 1, tuple(bic.tolist()))
