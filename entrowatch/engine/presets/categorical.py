"""The `categorical` preset: a stream of labels, such as states, event types or log levels."""

import numpy as np

from entrowatch.engine.pipeline import Pipeline
from entrowatch.engine.quality import FlatLine
from entrowatch.engine.settings import Settings
from entrowatch.engine.watch import Finding
from entrowatch.stream.symbolisers import Labels
from entrowatch.stream.trail import Events


class CategoricalSettings(Settings, frozen=True, kw_only=True):
    """The settings of the `categorical` preset."""

    detectors: tuple[str, ...] = ("entropy_change", "serial_dependence")
    #: Events in each window.
    window: int = 2000
    #: The most categories that are told apart.
    alphabet: int = 16


class CategoricalPipeline(Pipeline[CategoricalSettings]):
    """Numbers the labels as they appear, and gives them to every detector."""

    settings_type = CategoricalSettings
    _saved = ("labels", "_flat")

    def __init__(self, settings: CategoricalSettings) -> None:
        super().__init__(settings)
        self.labels = Labels(settings.alphabet)
        for name in settings.detectors:
            self._watch(
                name, alphabet=settings.alphabet, window=settings.window, against="previous"
            )
        self._flat = FlatLine(settings.window, tick=settings.window // 16)

    def due(self) -> int:
        return min(super().due(), self._flat.due())

    def process(self, events: Events) -> list[Finding]:
        values = np.where(events.values >= 0, events.values, np.nan)
        findings = self._flat.process(events._replace(values=values))
        symbols = events.as_symbols(events.values)
        for watch in self.watches:
            findings += watch.feed(symbols)
        return findings
