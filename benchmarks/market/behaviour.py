"""Whether alerts name the right behaviour, and whether it goes on."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.market.inputs import FILES, INDEX, Series, read, redirected
from benchmarks.market.tables import share, table
from entrowatch import Alert, Monitor
from entrowatch.arrays import Floats
from entrowatch.engine.quality import budgeted

DAILY = {"window": 250, "false_alarm_every": 5000}


def named(alerts: list[Alert]) -> list[str]:
    """The behaviours that were announced, in order."""
    return [a.details["behaviour"] for a in budgeted(alerts) if a.details["behaviour"]]


def from_the_first_bar(real: dict[str, Series], effort: float) -> Iterator[list[str]]:
    series = [real[name] for name in FILES]
    for repeat in (0.58, 0.7):
        outcomes = []
        for run in range(math.ceil(300 * effort)):
            values, times = (part[:9000] for part in series[run % len(series)])
            alerts = Monitor("market").update_many(redirected(values, run, 0, repeat), times)
            outcomes.append(set(named(alerts)) == {"momentum"})
        yield [f"Repeats {repeat:.2f}", share(outcomes)]


def epoch(year: int) -> float:
    return datetime(year, 1, 1, tzinfo=UTC).timestamp()


def momentum_episode(index: Series, start: int) -> tuple[float, float]:
    """The years in which the bets' episode of momentum that is open in 1970 began and ended."""
    values, times = index
    kept = times >= epoch(start)
    alerts = Monitor("market", **DAILY).update_many(values[kept], times[kept])
    own = [a.time for a in alerts if (a.detector, a.direction) == ("predictability", "up")]
    for began, ended in zip(own[::2], [*own[1::2], math.inf], strict=False):
        if began < epoch(1970) < ended:
            return 1970 + began / (365.25 * 86_400), 1970 + ended / (365.25 * 86_400)
    return math.nan, math.nan


def index_starts(index: Series) -> Iterator[list[str]]:
    for starts in (range(1885, 1940), range(1940, 1955), range(1955, 1960), range(1960, 1963)):
        began, ended = np.array([momentum_episode(index, start) for start in starts]).T
        yield [f"{starts[0]} to {starts[-1]}", f"{began.max():.1f}", f"{ended.min():.1f}"]


def held(values: Floats, times: Floats, settings: dict[str, Any]) -> Iterator[bool]:
    """For each behaviour named, whether repeats in the next window lay on its side of a half."""
    monitor = Monitor("market", **settings)
    prices, window = values if values.ndim == 1 else values.mean(axis=1), monitor.settings["window"]
    for alert in budgeted(monitor.update_many(values, times)):
        changes = np.diff(prices[alert.index :])
        rises, lag = changes[np.abs(changes) > 1e-9][:window] > 0, alert.details.get("lag", 1)
        if alert.details["behaviour"] and rises.size == window:
            repeats = np.mean(rises[lag:] == rises[:-lag])
            yield bool(repeats > 0.5 if alert.details["behaviour"] == "momentum" else repeats < 0.5)


def table_of(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, parse_dates=["time"])
    return frame.assign(time=(frame["time"] - pd.Timestamp(0, tz="UTC")).dt.total_seconds())


def next_windows(real: dict[str, Series], data: Path) -> Iterator[list[str]]:
    fleet = table_of(data / "prices/fleet-1min.csv.gz").groupby("symbol")
    quotes = [table_of(data / f"prices/{name}-quotes-1s.csv.gz") for name in ("ibm", "bac")]
    series = [*real.values(), read(data / INDEX)]
    series += [(rows["close"].to_numpy(), rows["time"].to_numpy()) for _, rows in fleet]
    series += [(rows[["bid", "ask"]].to_numpy(), rows["time"].to_numpy()) for rows in quotes]
    for name, settings in (("Defaults", {}), ("Daily settings", DAILY)):
        outcomes = [outcome for each in series for outcome in held(*each, settings)]
        yield [name, f"{len(series)}", f"{sum(outcomes)} of {len(outcomes)}", share(outcomes)]


def report(real: dict[str, Series], data: Path, effort: float) -> None:
    table(
        "Momentum from the first of 9,000 bars",
        ["Planted", "Called momentum, and never reversal"],
        from_the_first_bar(real, effort),
    )
    table(
        "The index's momentum, with the daily settings",
        ["Each start from", "Latest alert", "Earliest resolution"],
        index_starts(read(data / INDEX)),
    )
    table(
        "Behaviours announced on real prices that held in the next window",
        ["Settings", "Series", "Held", "Share"],
        next_windows(real, data),
    )
