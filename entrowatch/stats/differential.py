"""Differential entropy from spacings: the classical estimators and the Dirichlet-process one."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.errors import InputError, require_choice, require_positive, require_whole
from entrowatch.jit import kernel
from entrowatch.stats.dispersion import require_level
from entrowatch.stats.fit import Distribution, quantiles
from entrowatch.stats.result import Estimate
from entrowatch.stats.samples import real_values, spread_ties

METHODS = ("ebrahimi", "vasicek")

#: The paper draws 200 atoms for up to 50 values. The same four to a value, up to this cap, keep
#: the noise of drawing them a fixed, small part of the posterior's spread.
_FEWEST_ATOMS, _MOST_ATOMS = 200, 40_000
_NORMAL_IQR = 2 * NormalDist().inv_cdf(0.75)


def differential_entropy(x: ArrayLike, method: str = "ebrahimi") -> Estimate:
    """SciPy's Ebrahimi or Vasicek estimate in nats, made safe for tied values.

    Examples
    --------
    >>> rounded = np.random.default_rng(0).standard_normal(5000).round(1)
    >>> round(differential_entropy(rounded).value, 1)  # the truth is 1.42
    1.4
    """
    from scipy import stats

    require_choice("method", method, METHODS)
    return Estimate(float(stats.differential_entropy(_untied(x, 5), method=method)))


def bayesian_entropy(
    x: ArrayLike,
    concentration: float = 0.05,
    draws: int = 1000,
    seed: int | np.random.Generator | None = None,
    *,
    base: Distribution | None = None,
    level: float = 0.95,
) -> Estimate:
    """The posterior mean of the differential entropy in nats, under a Dirichlet-process prior.

    It is the estimator of Al-Labadi and others. `std_error` is the posterior standard deviation
    and `interval` the central posterior interval. Both take the values to be independent.

    Parameters
    ----------
    concentration
        The weight of the prior, in observations.
    draws
        How many distributions are drawn from the posterior.
    base
        The prior guess, a SciPy distribution. By default a normal one about the median of `x`
        and twice as wide as its quartiles say, which suits any unit. The paper uses
        `scipy.stats.norm(0, 1)`.
    level
        The posterior probability of the interval.

    Examples
    --------
    >>> x = np.random.default_rng(0).uniform(0, np.e, size=400)  # the truth is 1
    >>> round(bayesian_entropy(x, seed=0).value, 1)
    1.0
    """
    require_positive("concentration", concentration)
    require_whole("draws", draws, 2, 10**7)
    require_level(level)
    if base is not None and not isinstance(base, Distribution):
        raise InputError(f"base must be a SciPy distribution, not {base!r}.")
    ordered = _untied(x, 2)
    rng = np.random.default_rng(seed)
    atoms = min(max(4 * ordered.size, _FEWEST_ATOMS), _MOST_ATOMS)
    entropies = np.empty(draws)
    for rows in np.array_split(np.arange(draws), math.ceil(draws * atoms / 500_000)):
        places = _posterior_atoms(ordered, concentration, base, (rows.size, atoms), rng)
        weights = rng.standard_gamma((concentration + ordered.size) / atoms, places.shape)
        entropies[rows] = _weighted_spacing_entropies(places, weights)
    low, high = np.quantile(entropies, [(1 - level) / 2, (1 + level) / 2])
    error = float(entropies.std(ddof=1))
    return Estimate(float(entropies.mean()), error, (float(low), float(high)))


def _untied(x: ArrayLike, at_least: int) -> Floats:
    ordered = np.sort(real_values(x, at_least, "differential entropy"))
    if not spread_ties(ordered):
        raise InputError(
            f"Constant input has no finite differential entropy: every value is {ordered[0]:g}."
        )
    return ordered


def _posterior_atoms(
    ordered: Floats,
    concentration: float,
    base: Distribution | None,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Floats:
    """Rows of sorted draws from the posterior's base measure (eq. 6)."""
    places = ordered[rng.integers(ordered.size, size=shape)]
    count = rng.binomial(places.size, concentration / (concentration + ordered.size))
    if base is None:
        lower, median, upper = np.quantile(ordered, [0.25, 0.5, 0.75])
        guesses = rng.normal(median, 2 * (upper - lower) / _NORMAL_IQR, count)
    else:
        guesses = quantiles(base, rng.random(count))
    places.ravel()[rng.choice(places.size, count, replace=False)] = guesses
    places.sort(axis=1)
    return places


@kernel
def _weighted_spacing_entropies(places: Floats, weights: Floats) -> Floats:
    """Eq. 10 for each row: the weighted mean of ln(spacing / weight inside the spacing)."""
    entropies = np.zeros(len(places))
    atoms, cumulative = np.empty(places.shape[1]), np.empty(places.shape[1])
    for row in range(len(places)):
        last, total = -1, 0.0
        for i in range(places.shape[1]):
            if last < 0 or places[row, i] != atoms[last]:
                last += 1
                atoms[last] = places[row, i]
            total += weights[row, i]
            cumulative[last] = total
        reach = int(math.sqrt(last + 1) + 0.5)
        for i in range(last + 1):
            low, high = max(i - reach, 0), min(i + reach, last)
            inside = (cumulative[high] - cumulative[low]) / total
            weight = (cumulative[i] - (cumulative[i - 1] if i else 0.0)) / total
            if inside > 0:
                entropies[row] += weight * (math.log(atoms[high] - atoms[low]) - math.log(inside))
    return entropies
