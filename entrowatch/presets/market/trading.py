"""Whether low entropy goes with profit: the check of Shternshis and Mazzarisi (2024), section 4.4.

The paper labels a period by a window that includes the trades, and tests overlapping windows as if
they were independent. Here the label and the rule both come from the window before the trades, and
periods do not overlap.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Floats
from entrowatch.engine.section import Cell, Chart, Curve, Section
from entrowatch.engine.settings import parse_settings
from entrowatch.errors import InputError
from entrowatch.presets.market.explanations import block_cells
from entrowatch.presets.market.filters import Filtered
from entrowatch.presets.market.history import as_events, filtered
from entrowatch.presets.market.level import BASIS_POINT
from entrowatch.presets.market.settings import MarketSettings
from entrowatch.simulate.chains import independent
from entrowatch.stats.blocks import plug_in_entropy

#: Entropy is low if independent symbols fall below it only this often.
LOW = 0.1
FEWEST_PERIODS = 3

TITLE = "Trading check"
CAUTION = (
    "This is evidence about the signal, and no trading advice. Trades are taken to fill at the "
    "recorded prices, so a bid-ask bounce looks like profit that nobody could take."
)

_DRAWS = 400


class Period(NamedTuple):
    """Half a window of trading, and the entropy of the window before it."""

    entropy: float
    trades: int
    #: The mean return of a trade, before costs.
    gross: float


def trading_check(
    prices: ArrayLike, times: ArrayLike | None = None, cost: float = 0.0, **settings: Any
) -> list[Section]:
    """The mean return of a pattern strategy after windows of low entropy, and after the others.

    `cost` is charged on each trade, in and out together. It and the returns are in basis points,
    or in the prices' own units if `returns` is "absolute".
    """
    if not 0 <= cost < math.inf:
        raise InputError(f"cost must be a finite number from 0, not {cost!r}.")
    parsed = parse_settings(MarketSettings, settings)
    window, block = parsed.window, parsed.block_length()
    moves = filtered(as_events(prices, times), settings)[0]
    if not (periods := trade(moves, window, block)):
        short = (
            f"There is no period to trade: one takes {window + window // 2 + block - 1:,} price "
            f"moves after the filters' training, and there are {moves.symbols.size:,}."
        )
        return [Section("trading_check", TITLE, notes=[short, CAUTION])]
    entropy, trades, gross = np.array(periods).T
    unit, scale = (
        ("price units", 1) if parsed.returns == "absolute" else ("basis points", BASIS_POINT)
    )
    net, low = gross / scale - cost, entropy < _low_entropy(window, block)
    groups = {"low": low, "high": ~low}
    rows = [_row(name, trades[which], net[which], cost) for name, which in groups.items()]
    test, verdict = _difference(net[low], net[~low])
    method = (
        f"Returns are in {unit} a trade, out of sample. Each period of {window // 2:,} moves "
        f"trades the patterns of the {window:,} before it. Errors count periods, not trades."
    )
    curves = [
        Curve(f"{name} entropy", entropy[which].tolist(), net[which].tolist(), "points")
        for name, which in groups.items()
    ]
    chart = Chart("Each period", "entropy before it, in nats", f"net return, in {unit}", curves)
    return [Section("trading_check", TITLE, [*rows, test], [verdict, method, CAUTION], [chart])]


def trade(moves: Filtered, window: int, block: int) -> list[Period]:
    """After each run of `block - 1` symbols, hold for one move the way that mostly followed it."""
    cells, returns = block_cells(moves.symbols, 4, block), moves.returns[block - 1 :]
    periods, length = [], window // 2
    for start in range(window, cells.size - length + 1, length):
        counts = np.bincount(cells[start - window : start], minlength=4**block)
        rule = np.sign(counts.reshape(-1, 4) @ np.array([-1, -1, 1, 1]))
        sides = rule[cells[start : start + length] // 4]
        if trades := int(np.count_nonzero(sides)):
            gross = float(sides @ returns[start : start + length]) / trades
            periods.append(Period(plug_in_entropy(counts), trades, gross))
    return periods


@functools.lru_cache(maxsize=8)
def _low_entropy(window: int, block: int) -> float:
    draws = (independent(window + block - 1, seed=seed) for seed in range(_DRAWS))
    entropies = [plug_in_entropy(np.bincount(block_cells(draw, 4, block))) for draw in draws]
    return float(np.quantile(entropies, LOW))


def _row(name: str, trades: Floats, net: Floats, cost: float) -> dict[str, Cell]:
    mean = float(net.mean()) if net.size else None
    return {
        "entropy": name,
        "periods": net.size,
        "trades": int(trades.sum()),
        "gross_return": None if mean is None else mean + cost,
        "net_return": mean,
        "std_error": float(net.std(ddof=1)) / math.sqrt(net.size) if net.size > 1 else None,
    }


def _difference(low: Floats, high: Floats) -> tuple[dict[str, Cell], str]:
    """Welch's test, with one observation for each period."""
    from scipy import stats

    row: dict[str, Cell] = {"entropy": "low less high", "p_value": None}
    if min(low.size, high.size) < FEWEST_PERIODS or not (low.std() and high.std()):
        return (
            row,
            f"No test: it takes {FEWEST_PERIODS} periods of each kind that differ in return.",
        )
    difference = float(low.mean() - high.mean())
    p_value = float(stats.ttest_ind(low, high, equal_var=False).pvalue)
    error = math.sqrt(low.var(ddof=1) / low.size + high.var(ddof=1) / high.size)
    verdict = "Returns after low entropy do not differ significantly from the others"
    if p_value < 0.05:
        verdict = f"Returns were {'higher' if difference > 0 else 'lower'} after low entropy"
    figures = {"net_return": difference, "std_error": error, "p_value": p_value}
    return row | figures, f"{verdict} (p = {p_value:.2g})."
