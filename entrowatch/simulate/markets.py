"""Simulated prices, and copies of real ones whose directions are drawn afresh."""

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.jit import kernel
from entrowatch.simulate.chains import Seed, sticky

MINUTES = 390
#: Monday 6 January 2025, at 9:30 in New York.
FIRST_OPEN = 1_736_173_800


@kernel
def _garch(shocks: Floats, reaction: float, persistence: float) -> None:
    variance = 1.0
    for i in range(shocks.size):
        shocks[i] *= np.sqrt(variance)
        variance = 1 - reaction - persistence + reaction * shocks[i] ** 2 + persistence * variance


def directions(length: int, change: int | None, repeat: float, seed: Seed = None) -> Floats:
    """±1 by a fair coin, until from `change` on each repeats the last with probability `repeat`."""
    probability = np.full(length, 0.5)
    if change is not None:
        probability[change:] = repeat
    return 2.0 * sticky(length, probability, alphabet=2, seed=seed) - 1 if length else probability


def prices(
    length: int = 20_000,
    change: int | None = None,
    repeat: float = 0.62,
    seed: Seed = 0,
    *,
    start: float = 100.0,
    volatility: float = 1e-3,
    tick: float = 0.01,
) -> tuple[Floats, Floats, int | None]:
    """Minute bars of a stock, their times in epoch seconds, and `change`.

    Returns are GARCH(1, 1) with Student's t shocks, about `volatility` a minute, and largest at the
    open and the close of each weekday's 390 minutes. Prices are rounded to `tick`, unless it is 0.
    Directions are unpredictable, until from `change` on they repeat with probability `repeat`.

    Examples
    --------
    >>> values, times, change = prices(10_000, change=6000)
    >>> values.size, float(times[1] - times[0]), change
    (10000, 60.0, 6000)
    """
    rng = np.random.default_rng(seed)
    day, minute = np.divmod(np.arange(length), MINUTES)
    times = FIRST_OPEN + 86_400.0 * (day + 2 * (day // 5)) + 60 * minute
    sizes = np.abs(rng.standard_t(6, length)) * np.sqrt(4 / 6)
    _garch(sizes, 0.06, 0.93)
    sizes *= volatility * (0.7 + 1.6 * np.exp(-minute / 40) + 0.8 * np.exp((minute - MINUTES) / 30))
    values = start * np.exp(np.cumsum(sizes * directions(length, change, repeat, rng)))
    return (np.round(np.round(values / tick) * tick, 10) if tick else values), times, change
