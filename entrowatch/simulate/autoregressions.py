"""Cases 1 to 3 of Li, Zhang, Winter and Burnley (2025): runs of segments whose dynamics change.

Each function returns the segments, one a row, and the row at which the second model starts.
"""

from collections.abc import Callable

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.simulate.chains import Seed

_BURN_IN = 300


def _paths(
    mean: Callable[[Floats, Floats, Floats], Floats], noise: Floats, start: float = 0.0
) -> Floats:
    """One path for each row of `noise`. `mean` takes the last three values, newest first."""
    x = np.full((noise.shape[1] + 3, len(noise)), start)
    for t, step in enumerate(noise.T, 3):
        x[t] = mean(x[t - 1], x[t - 2], x[t - 3]) + step
    return np.ascontiguousarray(x[3:].T)


def nonlinear(alpha: float | None = None, seed: Seed = None) -> tuple[Floats, int]:
    """Case 1: 30 and 70 segments of lag 2. `alpha` is drawn from [1, 2] unless given."""
    rng = np.random.default_rng(seed)
    frequency = rng.uniform(1, 2) if alpha is None else alpha

    def model(wave: np.ufunc, spread: float, count: int) -> Floats:
        def mean(x1: Floats, x2: Floats, _: Floats) -> Floats:
            return np.asarray(-x2 * np.exp(-(x2**2) / 2) + wave(frequency * x2) * x1 / (1 + x2**2))

        return _paths(mean, rng.normal(0, spread, (count, 400)), start=1.0)

    return np.vstack([model(np.cos, 0.4, 30), model(np.sin, 0.5, 70)]), 30


def linear(seed: Seed = None) -> tuple[Floats, int]:
    """Case 2: 60 and 40 segments of two AR(3) processes with equal variance."""
    rng = np.random.default_rng(seed)

    def model(phi: float, variance: float, count: int) -> Floats:
        noise = rng.normal(0, variance**0.5, (count, _BURN_IN + 500))
        return _paths(lambda x1, x2, x3: phi * x1 - 0.3 * x2 + 0.1 * x3, noise)[:, _BURN_IN:]

    return np.vstack([model(0.8, 0.1, 60), model(0.7, 0.1168, 40)]), 60


def exponential(seed: Seed = None) -> tuple[Floats, int]:
    """Case 3: 160 and 80 segments of two exponential autoregressions of lag 1."""
    rng = np.random.default_rng(seed)

    def model(a: float, b: float, c: float, count: int) -> Floats:
        noise = rng.normal(0, 0.2, (count, 500))
        return _paths(lambda x1, _, __: a + (b + c * x1) * np.exp(-3.89 * x1**2), noise)

    return np.vstack([model(0.138, 0.316, 0.982, 160), model(-0.437, -0.659, -1.26, 80)]), 160
