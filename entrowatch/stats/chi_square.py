"""The law of Σ λᵢ χ²₁, which the entropy of dependent, equally likely symbols follows."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError

# The contour is a hyperbola that opens to the right, where the integrand dies away. It must stay
# steeper than 45°, or with many weights the integrand would first grow.
_STEP = 1 / 12
_NODES = np.arange(0, 7, _STEP)
_PATH = 0.5 * (np.cosh(_NODES) - 1) + 1j * np.sinh(_NODES)
_TRAPEZIA = (0.5 * np.sinh(_NODES) + 1j * np.cosh(_NODES)) * np.where(_NODES, _STEP, _STEP / 2)


class WeightedChiSquare:
    """The law of a sum of independent χ²₁ variables with the given `weights`.

    Tail probabilities come from inverting the moment generating function along a contour through
    its saddle point. Their relative error is below 1e-8, however far out the tail.

    Estimated weights make the tail heavier, as an estimated variance turns χ² into F. Give the
    `degrees_of_freedom` of each weight's estimate to allow for that, by Bartlett's approximation.

    Examples
    --------
    >>> law = WeightedChiSquare([1, 1, 1])
    >>> round(law.sf(7.8147), 4), round(law.isf(1e-12), 2)
    (0.05, 58.92)
    """

    def __init__(self, weights: ArrayLike, degrees_of_freedom: float = math.inf) -> None:
        given = np.asarray(weights, dtype=np.float64).ravel()
        if not np.isfinite(given).all() or (given < 0).any():
            raise InputError(f"weights must be finite and not negative, not {given}.")
        self.weights: Floats = given[given > 0]
        if not degrees_of_freedom >= 2:
            raise InputError(f"degrees_of_freedom must be at least 2, not {degrees_of_freedom!r}.")
        self.degrees_of_freedom = degrees_of_freedom

    def sf(self, x: float) -> float:
        """The probability of a value of `x` or more."""
        if math.isnan(x):
            raise InputError("x must be a number, not NaN.")
        if not self.weights.size:
            return float(x <= 0)
        if self.degrees_of_freedom < math.inf and x > 0:
            inner, outer = self._bartlett_scales()
            x = outer * math.log1p(x / inner)
        return self._exact_sf(x)

    def isf(self, probability: float) -> float:
        """The value that is exceeded with this probability."""
        if not 1e-300 <= probability < 1:
            raise InputError(f"probability must be from 1e-300 to below 1, not {probability!r}.")
        if not self.weights.size:
            return 0.0
        # Laurent and Massart's bound on the tail brackets the answer.
        depth = -math.log(probability)
        spread = math.sqrt(depth * float(self.weights @ self.weights))
        bound = float(self.weights.sum() + 2 * spread + 2 * depth * self.weights.max())
        x = _root(lambda x: math.log(max(self._exact_sf(x), 1e-310)) + depth, 0.0, bound)
        if self.degrees_of_freedom < math.inf:
            inner, outer = self._bartlett_scales()
            x = inner * math.expm1(min(x / outer, 600.0))
        return x

    def _bartlett_scales(self) -> tuple[float, float]:
        """a and b such that b ln(1 + x / a) follows the law that known weights would give."""
        total = float(self.weights.sum())
        typical = float(self.weights @ self.weights) / total
        inner = self.degrees_of_freedom * total
        return inner, inner + total / 2 - typical

    def _exact_sf(self, x: float) -> float:
        largest = float(self.weights.max())
        weights, x = self.weights / largest, x / largest
        if x < 1e-30 or x > 2000 + 3 * weights.sum():  # 1 or 0 to double precision
            return float(x < 1)
        upper = x >= weights.sum()
        tail = _tail(weights, x, upper)
        return min(max(tail if upper else 1 - tail, 0.0), 1.0)


def _tail(weights: Floats, x: float, upper: bool) -> float:
    """The upper or lower tail, as the integral of M(s) exp(-s x) / s. The largest weight is 1."""

    def slope(s: float) -> float:
        return float((weights / (1 - 2 * weights * s)).sum()) - 1 / s - x

    # Each bracket ends short of a pole, at a point where the sign of the slope is certain.
    if upper:
        saddle = _root(slope, 0.2 / max(x, 1.0), 0.5 - 0.25 / (x + 4))
    else:
        saddle = _root(slope, -(weights.size / 2 + 2) / x, -0.5 / x)
    curvature = 2 * ((weights / (1 - 2 * weights * saddle)) ** 2).sum() + 1 / saddle**2
    width = 1 / math.sqrt(curvature)
    s = saddle + width * _PATH
    exponent = -0.5 * np.log(1 - 2 * np.outer(s, weights)).sum(axis=1) - s * x
    return abs(float((np.exp(exponent) / s * _TRAPEZIA).sum().imag)) * width / math.pi


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    from scipy import optimize

    return float(optimize.brentq(function, low, high, xtol=1e-300, rtol=1e-10, maxiter=500))


def pearson_weights(covariance: Floats, shares: Floats, categories: int) -> Floats:
    """The weights of Pearson's χ² over so many `categories`, when the frequencies have this Σ.

    They are twice the eigenvalues of Seri and Martinoli's Ω (eq. IV.6), and all 1 for independent
    symbols. A category that the sample lacks gets the mean weight of the others.
    """
    roots = np.sqrt(shares)
    # The smallest eigenvalue is the zero that comes of the frequencies summing to 1.
    weights = np.linalg.eigvalsh(covariance / np.outer(roots, roots))[1:].clip(0)
    lacking = np.full(max(categories - shares.size, 0), weights.mean() if weights.size else 1.0)
    return np.concatenate([weights, lacking])
