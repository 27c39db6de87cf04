"""A preset for meters, whose readings are running totals."""

import math

import numpy as np

from entrowatch.errors import InputError
from entrowatch.presets import Events, Finding, Pipeline, Settings


class MeterSettings(Settings, frozen=True, kw_only=True):
    detectors: tuple[str, ...] = ("turning_points",)
    window: int = 200


class MeterPipeline(Pipeline[MeterSettings]):
    """Gives the detectors what was used from one reading to the next."""

    settings_type = MeterSettings
    _saved = ("_total",)

    def __init__(self, settings: MeterSettings) -> None:
        super().__init__(settings)
        self._total = math.nan
        for name in settings.detectors:
            if self._watch(name, window=settings.window).alphabet:
                raise InputError(f"{name} takes symbols, and a meter gives real values.")

    def process(self, events: Events) -> list[Finding]:
        used = np.diff(events.values, prepend=self._total)
        self._total = float(events.values[-1])
        usage = events._replace(values=used).finite()
        return [finding for watch in self.watches for finding in watch.feed(usage)]
