"""What a sink is."""

from typing import Protocol

from entrowatch.engine.alert import Alert


class Sink(Protocol):
    """Takes alerts to wherever people see them. Its config's keys go to its constructor."""

    def deliver(self, alert: Alert) -> None:
        """Pass on one alert. This runs in a thread of the sink's own, and may block.

        If it raises, the same alert comes again after a pause, unless `DeliveryError.final` is set.
        """


class DeliveryError(Exception):
    """A delivery that failed. If `final`, the same alert would fail again, and is dropped."""

    def __init__(self, why: str, *, final: bool = False) -> None:
        super().__init__(why)
        self.final = final
