"""What a preset builds for each stream: a chain of preparation, and the detectors behind it."""

import abc
import inspect
from typing import Any, ClassVar, Generic, Literal

from entrowatch.detectors.alarm import Reading
from entrowatch.engine.registry import DETECTORS
from entrowatch.engine.settings import AnySettings, Settings
from entrowatch.engine.watch import Finding, Watch
from entrowatch.errors import InputError
from entrowatch.stream.events import Events
from entrowatch.stream.state import Stateful
from entrowatch.stream.symbolisers import Labels


class Pipeline(Stateful, abc.ABC, Generic[AnySettings]):
    """Turns a stream's raw events into findings, the same ones however the events are batched."""

    settings_type: ClassVar[type[Settings]]
    #: What its input is, which guides the readers.
    expects: ClassVar[Literal["prices", "signal", "labels"]] = "signal"
    #: Whether it spends its time in kernels that release the GIL, so that threads speed it up.
    releases_gil: ClassVar[bool] = False
    _saved: ClassVar[tuple[str, ...]] = ("watches",)

    #: Set by a preset that takes labels. Its events then hold their symbols, and -1 if missing.
    labels: Labels | None = None
    #: Whether each call of `Monitor.update_many` is one whole segment, and must arrive as such.
    takes_segments = False

    def __init__(self, settings: AnySettings) -> None:
        self.settings = settings
        self.watches: list[Watch] = []

    @abc.abstractmethod
    def process(self, events: Events) -> list[Finding]:
        """Take the next raw events, missing ones (NaN) included. Their arrays must not be changed.

        The Monitor sorts the findings by position, keeping the order of those that share one.
        """

    def due(self) -> int:
        """A number of raw events, at least 1, before the last of which nothing can be found.

        The Monitor buffers that many. Too few only costs time; too many delays an alert.
        """
        return min(watch.detector.due for watch in self.watches)

    def warmup(self) -> tuple[int, int]:
        """The raw events still needed before all detectors can alert, and those needed in all.

        Both are lower bounds where events may be dropped on the way.
        """
        detectors = [watch.detector for watch in self.watches]
        return max(d.needed for d in detectors), max(d.warmup for d in detectors)

    def readings(self) -> dict[str, Reading]:
        """The latest look of each detector that has had one."""
        found = {watch.detector.name: watch.detector.reading() for watch in self.watches}
        return {name: reading for name, reading in found.items() if reading}

    def doubts(self) -> list[str]:
        """Reasons why the false-alarm budget may not hold on this stream."""
        return sorted(filter(None, {watch.detector.doubt for watch in self.watches}))

    def _watch(self, name: str, inputs_per_event: float = 1.0, **offered: Any) -> Watch:
        """Add a detector with its share of the budget.

        It takes those of the `offered` arguments that it knows, and the user's own over them.
        """
        kind: Any = DETECTORS[name]
        accepted = inspect.signature(kind).parameters
        arguments = {key: value for key, value in offered.items() if key in accepted}
        arguments |= self.settings.arguments.get(name, {})
        share = self.settings.budget() * len(self.settings.detectors) * inputs_per_event
        try:
            watch = Watch(kind(**arguments, false_alarm_every=share))
        except (InputError, TypeError) as error:
            raise InputError(f"{name}: {error}") from None
        self.watches.append(watch)
        return watch
