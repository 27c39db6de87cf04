"""Settings for the `market` preset from a history of prices, and what they can be trusted with."""

import bisect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from entrowatch.arrays import Array
from entrowatch.detectors.core.windowed import LONGEST_WINDOW, SHORTEST_WINDOW
from entrowatch.engine.monitor import Monitor
from entrowatch.engine.quality import budgeted
from entrowatch.engine.section import Cell, Chart, Curve, Section
from entrowatch.engine.settings import parse_settings
from entrowatch.errors import InputError
from entrowatch.presets.market.audit import audit, power
from entrowatch.presets.market.explanations import block_cells
from entrowatch.presets.market.filters import Filters
from entrowatch.presets.market.history import Copies, as_events, filtered
from entrowatch.presets.market.settings import ENTROPY, MarketSettings
from entrowatch.stats.window_choice import WindowChoice, choose_window, shortest_window
from entrowatch.stream.events import Events

#: The criterion's peak must top that of so many sign-flipped copies, as by chance one in ten does.
RIVALS = 9
#: A block is chosen only if the history holds this many of its shortest windows.
WINDOWS_NEEDED = 5


def tune(
    prices: ArrayLike, times: ArrayLike | None = None, **given: Any
) -> tuple[list[Section], dict[str, Any]]:
    """The study, and the settings for `Monitor("market")`. Those that are given are kept."""
    Monitor("market", **given)
    history = as_events(prices, times)
    block = _block(history, given)
    shortest = max(shortest_window(4**block), SHORTEST_WINDOW)
    trial = given | {"block": block, "window": given.get("window", shortest)}
    criterion, window = _window(history, trial, keep="window" in given)
    chosen = given | {"window": window, "block": block}
    chosen.setdefault("false_alarm_every", MarketSettings().false_alarm_every)
    copies = Copies(history, chosen)
    return [_history(history, chosen), criterion, audit(copies), power(copies, window)], chosen


def _block(history: Events, given: dict[str, Any]) -> int:
    """The user's block, or the longest up to 4 that the history is long enough for."""
    moves = filtered(history, given | {"arma": False, "quartiles": "balanced"})[0].symbols.size
    if moves < (fewest := WINDOWS_NEEDED * shortest_window(4**2)):
        raise InputError(f"Tuning takes at least {fewest:,} price moves, and there are {moves:,}.")
    if {"window", "block"} & given.keys() or "block" in given.get(ENTROPY, {}):
        return parse_settings(MarketSettings, given).block_length()
    return max(block for block in (2, 3, 4) if moves >= WINDOWS_NEEDED * shortest_window(4**block))


def _criterion(symbols: Array, block: int) -> WindowChoice:
    return choose_window(block_cells(symbols, 4, block), 4**block)


def _window(history: Events, trial: dict[str, Any], keep: bool) -> tuple[Section, int]:
    """Eq. 5 on the history, and the window to use: with `keep`, that of `trial`."""
    title, block, window = "The window", trial["block"], int(trial["window"])
    moves, filters = filtered(history, trial)
    try:
        choice = _criterion(moves.symbols, block)
    except InputError as error:
        if not keep:
            raise
        return Section("window", title, notes=[f"Kept as given. {error}"]), window
    peak, clear = float(choice.objective.max()), False
    if peak < 0:
        finding = "The criterion finds no change in entropy, and so favours the longest window."
    elif _reached_by_chance(peak, Copies(history, trial), block):
        finding = f"The criterion peaks at {choice.window:,}, but sign-flipped copies peak as high."
    else:
        finding = f"Entropy changes most clearly between windows of {choice.window:,} moves."
        clear = True
    if keep:
        finding += f" The window of {window:,} is kept as given."
    elif clear:
        wanted = min(choice.window, LONGEST_WINDOW)
        window = _longest_warmed(wanted, moves.symbols.size + filters.training()[1], trial)
        if window < wanted:
            finding += (
                f" This history is too short to warm that up, so the window is cut to {window:,}."
            )
    elif window != choice.window:
        finding += (
            " The shortest window is chosen, as it alerts soonest. "
            "Give a longer one for entropy and κ to find weaker changes."
        )
    row: dict[str, Cell] = {
        "block": block,
        "minimum_window": int(choice.windows[0]),
        "maximum_window": int(choice.windows[-1]),
        "criterion_window": choice.window,
        "largest_z": float(choice.largest.max()),
        "window": window,
    }
    curve = Curve("eq. 5", choice.windows.tolist(), choice.objective.tolist())
    chart = Chart("The window criterion", "window, in moves", "largest |z|", [curve])
    return Section("window", title, [row], [finding], [chart]), window


def _longest_warmed(wanted: int, moves: int, trial: dict[str, Any]) -> int:
    """The longest window, from that of `trial` to `wanted`, whose warm-up fits in `moves`."""

    def warm_up(window: int) -> int:
        settings: dict[str, Any] = trial | {"window": window}
        return Monitor("market", **settings).status().needed

    shortest: int = trial["window"]
    return shortest + bisect.bisect_right(range(shortest + 1, wanted + 1), moves, key=warm_up)


def _reached_by_chance(peak: float, copies: Copies, block: int) -> bool:
    rivals = (copies.draw(copies.sizes.size, seed) for seed in range(RIVALS))
    return any(
        _criterion(filtered(copy, copies.settings)[0].symbols, block).objective.max() >= peak
        for copy in rivals
    )


def _history(history: Events, settings: dict[str, Any]) -> Section:
    """What the filters make of the history, and the alerts that it raises."""
    filters = filtered(history, settings)[1]
    monitor = Monitor("market", **settings)
    alerts = budgeted(monitor.update_many(history.values, history.times) + monitor.flush())
    tally, status = filters.moves.tally, monitor.status()
    row: dict[str, Cell] = {"events": history.values.size}
    if filters.bars:
        row |= {"bars": tally.prices, "late_trades": filters.bars.late}
    row |= {
        "zero_prices": tally.zero,
        "unchanged": tally.unchanged,
        "session_breaks": tally.breaks,
        "jumps": tally.jumps,
        "alerts": len(alerts),
    }
    notes = [*_regularities(filters), *status.doubts]
    if status.needed:
        notes.append(f"The history ends at least {status.needed:,} events short of the warm-up.")
    if not filters.bars and np.mean(np.diff(history.times) == 0) > 0.05:
        notes.append('Many events share a time, as trades do. bar="1m" makes bars of them.')
    return Section("history", "The history, under the chosen settings", [row], notes)


def _regularities(filters: Filters) -> list[str]:
    notes = []
    if filters.rounding and filters.rounding.active:
        notes.append("At its end, reversals that rounding explains are being discounted.")
    if filters.arma and (model := filters.arma.model).explained:
        notes.append(
            f"At its end, ARMA({len(model.ar)}, {len(model.ma)}) explains {model.explained:.1%} "
            "of the variance. That much reversal counts as usual, and raises no alert."
        )
    return notes
