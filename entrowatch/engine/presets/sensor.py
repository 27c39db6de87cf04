"""The `sensor` preset: any regularly sampled signal, with nothing to tune."""

from entrowatch.detectors.base import SymbolDetector
from entrowatch.engine.pipeline import Pipeline
from entrowatch.engine.quality import FlatLine, Gaps
from entrowatch.engine.settings import Settings
from entrowatch.engine.watch import Finding
from entrowatch.errors import require_whole
from entrowatch.stream.symbolisers import OrdinalPatterns
from entrowatch.stream.trail import Events

#: Quality notices are checked this often, in samples.
TICK = 48


class SensorSettings(Settings, frozen=True, kw_only=True):
    """The settings of the `sensor` preset."""

    #: The mean number of samples between false alerts, or a duration if `rate` is known.
    false_alarm_every: float | str = 1_000_000
    #: The detectors that share the budget.
    detectors: tuple[str, ...] = ("pattern_shift", "entropy_change", "differential_entropy")
    #: Samples in each window of the two entropy detectors. Pattern shift has no window.
    window: int = 2000
    #: The points in each ordinal pattern of `entropy_change`.
    order: int = 3
    #: The samples from one point of an ordinal pattern to the next.
    delay: int = 1
    #: This many equal values in a row raise a notice that the sensor is stuck.
    stuck_after: int = 500
    #: This many missing samples in a row, or a pause as long, raise a notice of a gap.
    gap_after: int = 10


class SensorPipeline(Pipeline[SensorSettings]):
    """Gives the values to the detectors that take them, and ordinal patterns to the others."""

    settings_type = SensorSettings
    _saved = ("_patterns", "_flat", "_gaps")

    def __init__(self, settings: SensorSettings) -> None:
        super().__init__(settings)
        require_whole("stuck_after", settings.stuck_after, 2, 10**9)
        require_whole("gap_after", settings.gap_after, 1, 10**9)
        self._patterns = OrdinalPatterns(settings.order, settings.delay)
        # Successive ordinal patterns overlap, so they are never independent.
        offered = {"window": settings.window, "block": 1, "against": "previous"}
        for name in settings.detectors:
            self._watch(name, alphabet=self._patterns.alphabet, **offered)
        self._flat = FlatLine(settings.stuck_after, TICK)
        self._gaps = Gaps(settings.gap_after, TICK, quiet=settings.window)

    def due(self) -> int:
        return min(super().due(), self._flat.due(), self._gaps.due())

    def process(self, events: Events) -> list[Finding]:
        findings = self._flat.process(events) + self._gaps.process(events)
        samples = events.finite()
        symbols = samples.as_symbols(self._patterns.transform(samples.values))
        for watch in self.watches:
            takes_symbols = isinstance(watch.detector, SymbolDetector)
            findings += watch.feed(symbols if takes_symbols else samples)
        return findings
