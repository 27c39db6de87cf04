"""`python -m benchmarks.market`. The real files are read from ENTROWATCH_DATA, if it is set."""

import argparse
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.market.inputs import FILES, SIMULATED, Series, ibm_trades, read, redirected
from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.presets.market.audit import count_false_alerts
from entrowatch.presets.market.bars import Bars
from entrowatch.presets.market.history import Copies, as_events

BUDGET = 200_000
LENGTH = 100_000
CHANGE, HORIZON, REPEAT = 6000, 2000, 0.58

VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "window 250": {"window": 250},
    "fixed quartiles": {"quartiles": "fixed"},
    "fixed, no filters": {"quartiles": "fixed"}
    | dict.fromkeys(("intraday", "volatility", "staleness", "rounding", "arma"), False),
}


def real_series() -> dict[str, Series]:
    if not (folder := os.environ.get("ENTROWATCH_DATA")):
        print("ENTROWATCH_DATA is not set, so the real files are left out.\n")
        return {}
    series = {name: read(Path(folder) / path) for name, path in FILES.items()}
    trades = ibm_trades(Path(folder))
    bars = Bars(10).transform(as_events(*trades))
    return series | {"IBM, 10 s": (bars.values, bars.times), "IBM, trades": trades}


def ratio(alerts: int, events: int) -> str:
    allowed = events / BUDGET
    return f"{alerts / allowed:.2f} ± {math.sqrt(max(alerts, 1)) / allowed:.2f}"


def flipped(series: Series, events: int, settings: dict[str, Any]) -> str:
    copies = Copies(as_events(*series), settings)
    return ratio(count_false_alerts(copies, events, seed=series[0].size), events)


def simulated(draw: Callable[[int, int], Series], events: int, settings: dict[str, Any]) -> str:
    runs = max(events // LENGTH, 1)
    alerts = (Monitor("market", **settings).update_many(*draw(LENGTH, n)) for n in range(runs))
    return ratio(sum(len(budgeted(each)) for each in alerts), runs * LENGTH)


def power(series: Series, runs: int) -> list[str]:
    values, times = series
    delays = np.full(runs, np.inf)
    for run, start in enumerate(np.linspace(0, values.size - CHANGE - HORIZON, runs).astype(int)):
        part = slice(start, start + CHANGE + HORIZON)
        copy = redirected(values[part], run, CHANGE, REPEAT)
        alerts = budgeted(Monitor("market").update_many(copy, times[part]))
        delays[run] = min((a.index - CHANGE for a in alerts if a.index >= CHANGE), default=np.inf)
    found = float(np.isfinite(delays).mean())
    return [
        f"{np.mean(np.diff(values) == 0):.0%}",
        f"{found:.1%} ± {math.sqrt(found * (1 - found) / runs):.1%}",
        f"{np.median(delays):,.0f}" if found > 0.5 else "-",
    ]


def table(title: str, headings: list[str], rows: Iterable[list[str]]) -> None:
    print(f"{title}\n\n| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1.0, help="Scales the number of runs.")
    effort = parser.parse_args().effort
    real = real_series()

    def rates(measure: Callable[..., str], inputs: dict[str, Any]) -> Iterable[list[str]]:
        for name, given in inputs.items():
            # Variants that alert all the time need fewer events, and each alert takes time.
            budgets = [40 if "quartiles" in each else 200 for each in VARIANTS.values()]
            events = [math.ceil(count * effort * BUDGET) for count in budgets]
            yield [name, *map(measure, [given] * len(events), events, VARIANTS.values())]

    over = "the ratio of alerts to the budget, with the standard error"
    table(f"Sign-flipped real prices: {over}", ["Prices", *VARIANTS], rates(flipped, real))
    table(f"Simulated prices: {over}", ["Prices", *VARIANTS], rates(simulated, SIMULATED))
    table(
        f"Signs that repeat with probability {REPEAT}, on real sizes",
        ["Prices", "Unchanged", f"Found in {HORIZON:,} bars", "Median delay"],
        ([name, *power(series, math.ceil(1000 * effort))] for name, series in real.items()),
    )


if __name__ == "__main__":
    main()
