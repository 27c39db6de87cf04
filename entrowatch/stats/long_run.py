"""The long-run variance of a dependent series, by the kernels of Newey and West and of Andrews."""

import math

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import require_choice, require_positive
from entrowatch.stats.result import Estimate
from entrowatch.stats.samples import real_values

KERNELS = ("newey-west", "andrews")

#: Beyond this many bandwidths the quadratic spectral kernel stays below 0.014, and is dropped.
_REACH = 4


def lag_weights(kernel: str, bandwidth: float, n: int) -> Floats:
    """The weights of the autocovariances at lags 0, 1, ... in a series of length `n`."""
    if kernel == "newey-west":
        return 1 - np.arange(min(n, math.ceil(bandwidth))) / bandwidth
    z = 1.2 * math.pi * np.arange(1, min(n, math.ceil(_REACH * bandwidth))) / bandwidth
    return np.append(1.0, 3 * (np.sin(z) / z - np.cos(z)) / z**2)


def automatic_bandwidth(kernel: str, n: int, correlations: Floats, variances: Floats) -> float:
    """Andrews' (1991) rule for series with these lag-1 correlations and variances.

    The rule sees only the first lag, so the bandwidths of Seri and Martinoli are its floor.
    """
    rho = np.clip(correlations, -0.9, 0.999)
    importance = (variances * (1 + rho) / (1 - rho)) ** 2
    order, constant = (1, 1.1447) if kernel == "newey-west" else (2, 1.3221)
    curvature = 2 * rho / ((1 - rho) * (1 + rho if order == 1 else 1 - rho))
    alpha = float(importance @ curvature**2 / importance.sum()) if importance.any() else 0.0
    rate = 1 / (2 * order + 1)
    return float(max(min(constant * (alpha * n) ** rate, n / 4), math.ceil(n**rate - 1e-9)))


def long_run_variance(
    x: ArrayLike, kernel: str = "andrews", bandwidth: float | None = None
) -> Estimate:
    """n times the variance of the mean of a stationary series: the sum of its autocovariances.

    `kernel` is "andrews" (quadratic spectral) or "newey-west" (Bartlett). With no `bandwidth`, a
    fitted AR(1) term is removed first and put back afterwards (Andrews and Monahan 1992), which
    keeps the estimate from falling short on persistent series.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal(50_001)
    >>> round(long_run_variance(noise[1:] + noise[:-1]).value)
    4
    """
    require_choice("kernel", kernel, KERNELS)
    values = real_values(x, 2, "the long-run variance")
    if values.min() == values.max():
        return Estimate(0.0, 0.0)
    values = values - values.mean()
    rho = 0.0
    if bandwidth is None:
        rho = _first_correlation(values)
        values = values[1:] - rho * values[:-1]
        left = np.array([_first_correlation(values)])
        bandwidth = automatic_bandwidth(kernel, values.size, left, np.ones(1))
    require_positive("bandwidth", bandwidth)
    n = values.size
    weights = lag_weights(kernel, bandwidth, n)
    size = 1 << (n + weights.size).bit_length()
    covariances = np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2)[: weights.size] / n
    value = max(float(2 * weights @ covariances - covariances[0]), 0.0) / (1 - rho) ** 2
    relative_variance = (4 * float(weights @ weights) - 2 + 4 * abs(rho) / (1 - rho)) / n
    return Estimate(value, value * math.sqrt(relative_variance))


def _first_correlation(centred: Floats) -> float:
    squares = float(centred @ centred)
    return float(centred[1:] @ centred[:-1]) / squares if squares else 0.0
