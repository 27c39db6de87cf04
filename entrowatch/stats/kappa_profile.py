"""κ across lags with its critical band: the correlogram of a categorical series (Weiß 2019)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from numpy.typing import ArrayLike

from entrowatch.errors import require_whole
from entrowatch.stats.blocks import encode
from entrowatch.stats.chi_square import WeightedChiSquare
from entrowatch.stats.dispersion import require_level
from entrowatch.stats.kappa import kappa


@dataclass(frozen=True)
class KappaProfile:
    """κ at each of `lags`, and the `band` that holds it at any one lag under independence.

    `p_values` test each lag by itself, and `p_value` all of them together.
    """

    lags: tuple[int, ...]
    value: tuple[float, ...]
    p_values: tuple[float, ...]
    std_error: float
    band: tuple[float, float]
    p_value: float


def kappa_profile(
    symbols: ArrayLike, lags: int = 10, kind: str = "cohen", *, level: float = 0.95
) -> KappaProfile:
    """`kappa` at lags 1 to `lags`, with the critical band of the test of independence.

    Examples
    --------
    >>> profile = kappa_profile("abc" * 100, lags=3)
    >>> [round(value, 2) for value in profile.value], [round(edge, 2) for edge in profile.band]
    ([-0.5, -0.5, 1.0], [-0.08, 0.08])
    """
    require_whole("lags", lags, 1, 10_000)
    require_level(level)
    codes = encode(symbols)[0]
    n, each = codes.size, range(1, lags + 1)
    tests = [kappa(codes, lag, kind) for lag in each]
    error = tests[0].std_error or 0.0
    margin = NormalDist().inv_cdf((1 + level) / 2) * error
    # Under independence the lags are uncorrelated, and lag h rests on n - h pairs.
    together = math.fsum(t.statistic**2 * (1 - lag / n) for lag, t in enumerate(tests, 1))
    return KappaProfile(
        lags=tuple(each),
        value=tuple(test.value for test in tests),
        p_values=tuple(test.p_value or 0.0 for test in tests),
        std_error=error,
        band=(-1 / n - margin, -1 / n + margin),
        p_value=WeightedChiSquare([1.0] * lags).sf(together),
    )
