"""Simulated minute bars of a few symbols, and what plain Monitors and `replay` find in them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from entrowatch import Monitor
from entrowatch.simulate.markets import prices
from tests.cli.running import entrowatch

WINDOW = 1000
COLUMNS = {"key": "symbol", "value": "close", "time": "ts"}


def bars(symbols=4, length=6000):
    """A long frame in time order. Momentum sets in on every other symbol."""
    parts = []
    for number in range(symbols):
        change = 3500 if number % 2 == 0 else None
        close, times, _ = prices(length, change=change, seed=number)
        ts = pd.to_datetime(np.round(times).astype(int), unit="s", utc=True)
        parts.append(pd.DataFrame({"symbol": f"S{number}", "ts": ts, "close": close}))
    return pd.concat(parts).sort_values("ts", kind="stable", ignore_index=True)


def by_hand(frame, preset="market", value="close", **settings):
    """The alerts of a loop over Monitors, stream by stream."""
    alerts = []
    for symbol, rows in frame.groupby("symbol", sort=False):
        monitor = Monitor(preset, stream=symbol, **settings)
        alerts += monitor.update_many(rows[value].to_numpy(), rows["ts"]) + monitor.flush()
    assert alerts
    return alerts


def replayed(path, *options):
    result = entrowatch("replay", path, "--format", "jsonl", *options)
    assert result.code == 0, result.err
    assert result.json
    return result.json


def identities(alerts):
    """Of Alerts, dicts, or a frame, in an order of their own."""
    if hasattr(alerts, "columns"):
        alerts = pa.table(alerts).to_pylist()
    rows = (vars(alert) if hasattr(alert, "to_json") else alert for alert in alerts)
    return sorted((row["id"], row["state"], row["index"]) for row in rows)
