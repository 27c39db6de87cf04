"""Pure functions on arrays: estimators of entropy and dependence, and their tests.

They take lists, arrays and pandas or polars series, leave out missing values, and return small
frozen results. Entropies are in nats.
"""

from entrowatch.stats.change_points import change_points
from entrowatch.stats.chi_square import WeightedChiSquare
from entrowatch.stats.differential import bayesian_entropy, differential_entropy
from entrowatch.stats.dispersion import dispersion, uniformity
from entrowatch.stats.entropy import entropy
from entrowatch.stats.entropy_difference import entropy_difference
from entrowatch.stats.fit import goodness_of_fit
from entrowatch.stats.kappa import kappa
from entrowatch.stats.kappa_profile import kappa_profile
from entrowatch.stats.lag_choice import choose_lag
from entrowatch.stats.long_run import long_run_variance
from entrowatch.stats.relative_entropy import independence_test, relative_entropy
from entrowatch.stats.result import Estimate
from entrowatch.stats.segment_measures import approximate_entropy, median_frequency

__all__ = [
    "Estimate",
    "WeightedChiSquare",
    "approximate_entropy",
    "bayesian_entropy",
    "change_points",
    "choose_lag",
    "differential_entropy",
    "dispersion",
    "entropy",
    "entropy_difference",
    "goodness_of_fit",
    "independence_test",
    "kappa",
    "kappa_profile",
    "long_run_variance",
    "median_frequency",
    "relative_entropy",
    "uniformity",
]
