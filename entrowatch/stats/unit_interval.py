"""Mapping a segment into [0, 1], where the kernel estimators work, and searching bandwidths."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError, require_choice, require_positive
from entrowatch.jit import kernel

SCALES = ("standardize", "logistic")
MAX_LAG = 20
WIDEST = 0.5  # beyond it a point would be near both ends of the interval at once
_HALVINGS = 14
_REFINEMENTS = 3


def as_segment(x: ArrayLike, shortest: int) -> Floats:
    """`x` as an array of at least `shortest` finite numbers."""
    try:
        values = np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"A segment must be a series of numbers: {error}.") from None
    if values.ndim != 1:
        raise InputError(f"A segment must have one dimension, not the shape {values.shape}.")
    if values.size < shortest:
        raise InputError(f"This needs a segment of at least {shortest} values, not {values.size}.")
    if not (finite := np.isfinite(values)).all():
        where = int(finite.argmin())
        raise InputError(f"A segment must be finite, but value {where} is {values[where]}.")
    return np.require(values, requirements=["C", "W"])


def require_bandwidth(bandwidth: float) -> None:
    require_positive("bandwidth", bandwidth)
    if not 1e-9 <= bandwidth <= WIDEST:
        raise InputError(
            f"bandwidth is a share of the interval [0, 1], from 1e-9 to {WIDEST}, not {bandwidth}."
        )


@kernel
def standardized(x: Floats) -> Floats:
    """`x` with mean 0 and variance 1, or zeros if it is constant."""
    n, largest = len(x), 0.0
    for value in x:
        largest = max(largest, abs(value - x[0]))
    z = np.zeros(n)
    if largest == 0:
        return z
    mean = squares = 0.0
    for i in range(n):
        z[i] = (x[i] - x[0]) / largest  # so that no units overflow or vanish when squared
        mean += z[i] / n
    for i in range(n):
        z[i] -= mean
        squares += z[i] * z[i]
    for i in range(n):
        z[i] /= math.sqrt(squares / n)
    return z


def logistic(x: Floats) -> Floats:
    """Equation 7 of the paper, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def to_unit(x: Floats, scale: str | None) -> Floats:
    """Map a segment into [0, 1] in the way that `scale` names."""
    if scale is None:
        if x.min() < 0 or x.max() > 1:
            raise InputError(
                f"With scale=None the values must lie in [0, 1], but they run from {x.min():g} "
                f'to {x.max():g}. Use scale="standardize".'
            )
        return x
    require_choice("scale", scale, SCALES)
    if scale == "standardize":
        return logistic(standardized(x))
    unit = logistic(x)
    if unit.min() == unit.max() and x.min() < x.max():
        raise InputError(
            f'With scale="logistic" the map saturates: values from {x.min():g} to {x.max():g} '
            f'all become {unit[0]:g}. Use scale="standardize".'
        )
    return unit


def best_bandwidth(score: Callable[[float], float]) -> tuple[float, float]:
    """The bandwidth with the highest score, to within 5%, and that score.

    Noise peaks near 0.05 and smooth torque near 0.001, so the search is on a log scale. It halves
    the bandwidth until the score has clearly passed its peak, and then closes in.
    """

    @cache
    def at(halvings: float) -> float:
        return score(WIDEST / 2**halvings)

    best = 0.0
    for halvings in range(1, _HALVINGS + 1):
        if at(halvings) > at(best):
            best = halvings
        elif halvings >= best + 2:
            break
    for refinement in range(1, _REFINEMENTS + 1):
        step = 0.5**refinement
        best = max(best, max(best - step, 0), best + step, key=at)
    return WIDEST / 2**best, at(best)
