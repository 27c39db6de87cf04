"""Real price files, and simulated markets in which nobody could profit."""

import functools
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from entrowatch.arrays import Floats
from entrowatch.connectors.files import Selection, open_recording
from entrowatch.simulate.markets import directions, prices

Series = tuple[Floats, Floats]

FILES = {
    "SPY, 1 min": "prices/spy-2024-1min.csv.gz",
    "GME, 1 min": "prices/gme-2021-1min.csv.gz",
    "AMC, 1 min": "prices/amc-2022-1min.csv.gz",
    "GME, 5 min": "prices/gme-2022-2025-5min.csv.gz",
    "VIX, daily": "categorical/vix-daily.csv",
}
INDEX = "prices/us-index-daily.csv.gz"


def read(path: Path, selection: Selection | None = None) -> Series:
    """The prices and times of a file."""
    with open_recording(str(path), selection or Selection(), expects="prices") as recording:
        [(_, values, times)] = recording.read_all().values()
    return values, times


def ibm_trades(data: Path) -> Series:
    """Five days of trades, whose files count milliseconds from midnight in New York."""
    days = []
    for path in sorted(data.glob("prices/ibm-ticks-*.zip")):
        values, times = read(path, Selection(value=("2",), time="1", time_unit="ms"))
        day = datetime.strptime(path.stem[-8:], "%Y%m%d")
        days.append((values, times + day.replace(tzinfo=ZoneInfo("America/New_York")).timestamp()))
    values, times = np.concatenate(days, axis=1)
    return values, times


def redirected(values: Floats, seed: int, change: int | None = None, repeat: float = 0.5) -> Floats:
    """Prices with the same sizes of return and new signs. A zero return wastes its sign."""
    sizes = np.abs(np.diff(np.log(values), prepend=np.log(values[0])))
    return values[0] * np.exp(np.cumsum(sizes * directions(values.size, change, repeat, seed)))


def rounded(start: float) -> Callable[[int, int], Series]:
    """GARCH prices with an intraday pattern. The lower the price, the coarser is a cent."""
    return lambda length, seed: prices(length, seed=seed, start=start, volatility=5e-4)[:2]


def bouncing(length: int, seed: int, spread: float | Floats = 1e-3) -> Series:
    """Trades at the bid or the ask by the toss of a coin, as in Roll's model."""
    values, times, _ = prices(length, seed=seed, tick=0)
    sides = directions(length, None, 0.5, [seed, 1])
    return values * (1 + sides * spread / 2), times


def bouncing_in_cents(length: int, seed: int) -> Series:
    """A bounce of about one tick, and rounding to that tick."""
    values, times = bouncing(length, seed)
    return np.round(values / 10, 2), times


def illiquid(length: int, seed: int) -> Series:
    """A price in cents that lacks trades: 10% of the time, or 80%, in turns."""
    values, times = rounded(30)(length, seed)
    idle = np.where(np.arange(length) // 7000 % 2, 0.8, 0.1)
    traded = np.random.default_rng([seed, 1]).random(length) > idle
    return values[np.maximum.accumulate(np.arange(length) * traded)], times


def around_the_clock(length: int, seed: int) -> Series:
    """Heavy tails, no close, and a volatility that steps tenfold now and then."""
    rng = np.random.default_rng(seed)
    minutes = np.arange(length)
    level = 10.0 ** rng.integers(-4, -2, length // 1500 + 1)[minutes // 1500]
    returns = rng.standard_t(2.5, length) * level * (1.5 + np.sin(2 * np.pi * minutes / 1440))
    return 30_000 * np.exp(np.cumsum(returns)), 1.7e9 + 60.0 * minutes


SIMULATED: dict[str, Callable[[int, int], Series]] = {
    "GARCH in cents, from $100": rounded(100),
    "GARCH in cents, from $20": rounded(20),
    "GARCH in cents, from $5": rounded(5),
    "bid-ask bounce": bouncing,
    "a faint bounce": functools.partial(bouncing, spread=5e-4),
    "a bounce in cents, from $10": bouncing_in_cents,
    "illiquid in turns": illiquid,
    "around the clock": around_the_clock,
}
