"""The `market` preset: prices that become predictable in direction."""

import numpy as np

from entrowatch.arrays import Array
from entrowatch.detectors.alarm import Alarm
from entrowatch.engine.pipeline import Pipeline
from entrowatch.engine.quality import FlatLine
from entrowatch.engine.watch import Finding, Watch
from entrowatch.errors import InputError
from entrowatch.presets.market.explanations import explain_dependence, explain_entropy
from entrowatch.presets.market.filters import Filtered, Filters
from entrowatch.presets.market.settings import DEPENDENCE, ENTROPY, MarketSettings
from entrowatch.stream.events import Events
from entrowatch.stream.quotes import mids

#: The thresholds are approximations, which spend about a tenth more than they are given.
MARGIN = 1.25


class MarketPipeline(Pipeline[MarketSettings]):
    """Filters prices, and watches the entropy of quartile blocks and the κ of directions."""

    settings_type = MarketSettings
    expects = "prices"
    takes_quotes = True
    _saved = ("_filters", "_flat", "_symbols")

    def __init__(self, settings: MarketSettings) -> None:
        super().__init__(settings)
        self._filters = Filters(settings)
        lags = settings.arguments.get(DEPENDENCE, {}).get("lags", settings.lags)
        # Each lag is a statistic of its own, and each statistic gets an equal part of the budget.
        sharing = filter(settings.shares_budget, settings.detectors)
        parts = {name: max(np.size(lags), 1) if name == DEPENDENCE else 1 for name in sharing}
        for name in settings.detectors:
            kind = getattr(settings.objects.get(name), "name", name)
            if "alphabet" in settings.arguments.get(name, {}):
                raise InputError(f"{name}: the market preset sets the alphabet itself.")
            self._watch(
                name,
                MARGIN * sum(parts.values()) / len(parts) / parts[name] if name in parts else 1.0,
                alphabet=2 if kind == DEPENDENCE else 4,
                window=settings.window,
                block=settings.block_length(),
                lags=settings.lags,
            )
        self._flat = FlatLine(settings.window, tick=settings.window // 16)
        #: The last two windows of symbols, which alerts are explained from.
        self._symbols = np.empty(0, np.uint8)
        explained = [w.name for w in self.watches if w.detector.name in (DEPENDENCE, ENTROPY)]
        self._kept = 2 * max(map(settings.window_of, (DEPENDENCE, ENTROPY, *explained)))

    def due(self) -> int:
        return min(super().due(), self._flat.due())

    def warmup(self) -> tuple[int, int]:
        (needed, total), training = super().warmup(), self._filters.training()
        return needed + training[0], total + training[1]

    def doubts(self) -> list[str]:
        return super().doubts() + self._filters.doubts()

    def process(self, events: Events) -> list[Finding]:
        events = events._replace(values=mids(events.values))
        findings = self._flat.process(events)
        moves = self._filters.transform(events)
        if not moves.symbols.size:
            return findings
        symbols = np.concatenate([self._symbols, moves.symbols])
        for watch in self.watches:
            for finding in watch.feed(Events(_input(watch, moves), moves.positions, moves.times)):
                findings.append(self._explained(finding, watch.detector.name, moves, symbols))
        self._symbols = symbols[-self._kept :].copy()
        return findings

    def _explained(self, finding: Finding, kind: str, moves: Filtered, symbols: Array) -> Finding:
        alarm, settings = finding.report, self.settings
        if not isinstance(alarm, Alarm) or kind not in (DEPENDENCE, ENTROPY):
            return finding
        later = moves.positions.size - int(np.searchsorted(moves.positions, alarm.index, "right"))
        symbols = symbols[: symbols.size - later][-self._kept :]
        window = settings.window_of(finding.detector)
        if kind == DEPENDENCE:
            return finding._replace(report=explain_dependence(alarm, symbols, window, settings))
        return finding._replace(
            report=explain_entropy(alarm, symbols[-window:]),
            severity="info" if alarm.direction == "up" else "warning",
        )


def _input(watch: Watch, moves: Filtered) -> Array:
    """κ gets directions alone, since sizes cluster in any market."""
    if watch.detector.name == DEPENDENCE:
        return moves.symbols >> 1
    return moves.symbols if watch.alphabet else moves.residuals
