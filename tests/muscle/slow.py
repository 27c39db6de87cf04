"""The paper's formulas as they are printed, with an n × n matrix and numerical integrals."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)  # exact for these polynomials


def quartic(u):
    return 15 / 16 * (1 - u**2) ** 2 * (abs(u) < 1)


def omega(power, rho):
    u = (NODES + 1) * (rho + 1) / 2 - 1
    return WEIGHTS @ (u**power * quartic(u)) * (rho + 1) / 2


def jackknife(x, others, h):
    rho, u = min(x, 1 - x) / h, (x - others) / h
    if rho >= 1:
        return quartic(u) / h
    alpha = 2 - rho
    r1, r1_wide = (omega(1, r) / omega(0, r) for r in (rho, rho / alpha))
    beta = r1 / (alpha * r1_wide - r1)
    narrow, wide = quartic(u) / omega(0, rho), quartic(u / alpha) / omega(0, rho / alpha)
    return ((1 + beta) * narrow - beta / alpha * wide) / h


def weights(unit, lag, h):
    """The kernel between vectors of the past, and between their successors."""
    pairs, n = np.array([jackknife(x, unit, h) for x in unit]), len(unit) - lag
    past = functools.reduce(np.multiply, (pairs[c : c + n, c : c + n] for c in range(lag)))
    return past, pairs[lag:, lag:]


def relative_entropy(unit, lag, h):
    past, following = weights(unit, lag, h)
    n = len(past)
    f, g, g1 = ((k * (1 - np.eye(n))).sum(1) / (n - 1) for k in (past * following, past, following))
    kept = (f > 0) & (g > 0) & (g1 > 0)
    return np.log(f[kept] / g[kept] / g1[kept]).sum() / n


def approximate_entropy(x, lag, r):
    def phi(m):
        vectors = sliding_window_view(x, m)
        return np.log((abs(vectors[:, None] - vectors).max(2) <= r * x.std()).mean(1)).mean()

    return phi(lag) - phi(lag + 1)


def to_unit(x):
    return 1 / (1 + np.exp(-(x - x.mean()) / x.std()))
