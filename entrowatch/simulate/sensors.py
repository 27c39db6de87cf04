"""Simulated machine signals with a planted change."""

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.errors import require_whole
from entrowatch.simulate.chains import Seed, autoregression

#: In samples: a turn of the shaft, the time between a worn bearing's knocks, and their ringing.
TURN, KNOCK, RINGING = 40.3, 17, 4.4


def pump(length: int = 20_000, change: int = 12_000, seed: Seed = 0) -> tuple[Floats, int]:
    """A pump's vibration, whose bearing starts to rattle at `change`, and that position.

    The rattle is scaled in so that the mean and the variance stay as they were: a limit on the
    level or on the RMS would not notice it.
    """
    require_whole("length", length, 1, 10**9)
    require_whole("change", change, 0, length)
    rng = np.random.default_rng(seed)
    phase = 2 * np.pi * np.cumsum(1 + 0.02 * autoregression(length, 0.95, rng)) / TURN
    values = np.sin(phase) + 0.4 * np.sin(3 * phase + 1) + 0.2 * autoregression(length, 0.6, rng)
    since_knock = np.arange(length - change) % KNOCK
    rattle = np.exp(-since_knock / 5) * np.sin(2 * np.pi * since_knock / RINGING)
    if rattle.size > KNOCK:
        healthy = values[change:]
        worn = healthy + rattle - rattle.mean()
        values[change:] = worn * healthy.std() / worn.std()
    return values, change
