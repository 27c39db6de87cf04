import numpy as np
from scipy import optimize

from tests.conformance.brute.windows import two_window_t


def _weights(p, kind):
    if kind == "cohen":
        return np.full(p.size, 1 / (1 - p @ p))
    return 1 / ((p.size - 1) * p) if kind == "modified" else 1 / (1 - p)


def _against_independence(now, then, alphabet, kind):
    n = now.size
    p, q = (np.bincount(side, minlength=alphabet) / n for side in (now, then))
    repeats = np.bincount(now[now == then], minlength=alphabet) / n
    w = _weights(p, kind)
    mean = w @ (repeats - p * q) + 1 / n
    centred = np.eye(alphabet) - p
    terms, chances = (centred * w) @ centred.T, np.outer(p, p)
    best = optimize.minimize_scalar(
        lambda theta: np.log(np.sum(chances * np.exp(theta * terms))) - theta * mean,
        bounds=(-20, 20),
        options={"xatol": 1e-10},
    )
    return np.sqrt(-2 * n * best.fun)


def _against_previous(detector, values, lag):
    def kappa(cells):
        p = cells.sum(axis=1)
        return _weights(p, detector.kind) @ (cells[:, 1] - p * p)

    def influences(end):
        now = values[end - 2 * detector.window : end]
        repeated = (now == values[end - now.size - lag : end - lag]).astype(int)
        cells = np.zeros((detector.alphabet, 2))
        np.add.at(cells, (now, repeated), 1 / now.size)
        slopes = np.zeros_like(cells)
        for cell in np.ndindex(cells.shape):
            step = np.zeros_like(cells)
            step[cell] = 1e-6
            slopes[cell] = (kappa(cells + step) - kappa(cells - step)) / 2e-6
        return slopes[now, repeated]

    first_look = 2 * detector.window + max(detector.lags)
    return two_window_t(influences, values.size, detector.window, first_look)


def brute_force(detector, values):
    n = detector.window
    if detector.against == "previous":
        return max(abs(_against_previous(detector, values, lag)) for lag in detector.lags)
    return max(
        _against_independence(
            values[-n:], values[-n - lag : -lag], detector.alphabet, detector.kind
        )
        for lag in detector.lags
    )
