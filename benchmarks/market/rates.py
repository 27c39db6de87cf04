"""False alerts, as a ratio to the budget."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.market.inputs import SIMULATED, Series
from benchmarks.market.tables import table
from entrowatch import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.presets.market.audit import count_false_alerts
from entrowatch.presets.market.history import Copies, as_events

LENGTH = 50_000
FILTERS = ("intraday", "volatility", "staleness", "rounding", "arma")

#: Settings, and the budgets for which they run. Where alerts are many, few are needed.
VARIANTS: dict[str, tuple[dict[str, Any], int]] = {
    "Defaults": ({"false_alarm_every": 200_000}, 60),
    "Daily settings": ({"window": 250, "false_alarm_every": 5000}, 200),
    "No filters": (
        {"false_alarm_every": 200_000, "quartiles": "fixed"} | dict.fromkeys(FILTERS, False),
        3,
    ),
}


def flipped(series: Series, events: int, settings: dict[str, Any]) -> int:
    return count_false_alerts(Copies(as_events(*series), settings), events, seed=series[0].size)


def simulated(draw: Callable[[int, int], Series], events: int, settings: dict[str, Any]) -> int:
    runs = (draw(LENGTH, seed) for seed in range(events // LENGTH))
    return sum(len(budgeted(Monitor("market", **settings).update_many(*run))) for run in runs)


def report(real: dict[str, Series], effort: float) -> None:
    def cells(count: Callable[..., int], given: object) -> Iterator[str]:
        for settings, budgets in VARIANTS.values():
            budget = settings["false_alarm_every"]
            events = math.ceil(budgets * effort * budget / LENGTH) * LENGTH
            alerts, allowed = count(given, events, settings), events / budget
            yield f"{alerts / allowed:.2f} ± {math.sqrt(max(alerts, 1)) / allowed:.2f}"

    for title, count, inputs in (
        ("Sign-flipped real prices", flipped, real),
        ("Simulated prices", simulated, SIMULATED),
    ):
        rows = ([name, *cells(count, given)] for name, given in inputs.items())
        table(f"{title}: the ratio of alerts to the budget", ["Prices", *VARIANTS], rows)
