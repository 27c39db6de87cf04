"""An ARMA model from autocovariances, with its order chosen by BIC."""

import math
from typing import NamedTuple

import numpy as np

from entrowatch.arrays import Array, Floats

#: The highest order of each part, and the lags of the long autoregression that stands in for the
#: unseen innovations.
MOST_ORDER, LAGS = 2, 6

_ORDERS = np.array([(p, q) for p in range(MOST_ORDER + 1) for q in range(MOST_ORDER + 1)])
_TERMS = np.hstack([np.arange(MOST_ORDER) < _ORDERS[:, [part]] for part in (0, 1)])
_DELAYS = np.exp(-1j * np.outer(np.arange(1, LAGS + 1), np.linspace(0, np.pi, 129)[1::2]))


class Arma(NamedTuple):
    """x[t] = Σ ar[i]·x[t-1-i] + Σ ma[j]·e[t-1-j] + e[t], and the share of variance it explains."""

    ar: tuple[float, ...] = ()
    ma: tuple[float, ...] = ()
    explained: float = 0.0


def fit_arma(autocovariances: Floats, n: int) -> Arma:
    """The best model for `n` values with these autocovariances at lags 0 to `LAGS`.

    Coefficients come from the two regressions of Hannan and Rissanen (1982), and each model's
    residual variance from the long autoregression's spectrum.
    """
    if not 0 < autocovariances[0] < math.inf:
        return Arma()
    rho = autocovariances / autocovariances[0]
    # Nearly all fits end here: the first lags are too weak to pay for even one coefficient.
    if n * float(rho[1 : MOST_ORDER + 1] @ rho[1 : MOST_ORDER + 1]) < math.log(n):
        return Arma()
    toeplitz = rho[np.abs(np.subtract.outer(np.arange(LAGS), np.arange(LAGS)))]
    long = np.linalg.lstsq(toeplitz, rho[1:])[0]
    noise = max(1 - float(long @ rho[1:]), 1e-6)
    coefficients = _regress(rho, long, noise)
    ar, ma = coefficients[:, :MOST_ORDER], coefficients[:, MOST_ORDER:]
    response = (1 - ar @ _DELAYS[:MOST_ORDER]) / (1 + ma @ _DELAYS[:MOST_ORDER])
    variances = noise * np.mean(np.abs(response / (1 - long @ _DELAYS)) ** 2, axis=1)
    bic = n * np.log(variances) + _ORDERS.sum(axis=1) * math.log(n)
    best = int(np.argmin(np.where(_stable(-ar) & _stable(ma), bic, np.inf)))
    p, q = _ORDERS[best]
    explained = max(1 - float(variances[best] / variances[0]), 0.0)
    return Arma(tuple(ar[best, :p].tolist()), tuple(ma[best, :q].tolist()), explained)


def _regress(rho: Floats, long: Floats, noise: float) -> Floats:
    """For each order, regress x[t] on x[t-1], x[t-2], e[t-1] and e[t-2], as far as it has them."""
    psi_1, psi_2 = long[0], long[0] ** 2 + long[1]
    moments = np.array(
        [
            [1, rho[1], noise, noise * psi_1],
            [rho[1], 1, 0, noise],
            [noise, 0, noise, 0],
            [noise * psi_1, noise, 0, noise],
        ]
    )
    targets = np.array([rho[1], rho[2], noise * psi_1, noise * psi_2])
    # The small ridge sets absent terms to zero, and settles terms that cancel each other.
    systems = moments * (_TERMS[:, :, None] & _TERMS[:, None, :]) + 1e-9 * np.eye(4)
    return np.asarray(np.linalg.solve(systems, (targets * _TERMS)[:, :, None])[:, :, 0], float)


def _stable(c: Floats) -> Array:
    """Whether the roots of 1 + c₁z + c₂z² lie well outside the unit circle."""
    stable: Array = (np.abs(c[:, 1]) < 0.95) & (np.abs(c[:, 0]) < 0.95 * (1 + c[:, 1]))
    return stable
