"""What sinks share: a thread that delivers and retries, so that detection never waits."""

import logging
import threading
from abc import ABC, abstractmethod

from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks.endpoint import Endpoint, Undelivered
from entrowatch.engine.alert import Alert

_log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 10.0


class Sink(ABC):
    """Holds at most `capacity` alerts. Past that the oldest goes, counted and logged."""

    def __init__(self, name: str, endpoint: Endpoint, capacity: int, metrics: Metrics) -> None:
        self.name = name
        self._endpoint = endpoint
        self._capacity = capacity
        self._metrics = metrics
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._log_limiter = LogRateLimiter()
        for counter in ("sink_delivered_total", "sink_failures_total", "sink_dropped_total"):
            metrics.add(counter, 0, sink=name)
        metrics.set("sink_queued", 0, sink=name)

    @abstractmethod
    def send(self, alert: Alert) -> None:
        """Take an alert for delivery, without waiting."""

    @abstractmethod
    def pending(self) -> list[Alert]:
        """The alerts that another process would have to `send` if this one ended now."""

    def resume(self, alert: Alert) -> None:  # noqa: B027
        """Take over an open episode that was sent before a restart, or by another instance."""

    def forget(self, alert: Alert) -> None:  # noqa: B027
        """Leave an open episode to the instance that now has its stream."""

    @abstractmethod
    def _deliver(self) -> bool:
        """Make one request if one is due, and say whether one was."""

    def start(self) -> None:
        self._thread.start()

    def close(self, timeout: float) -> None:
        """Deliver what is due, unless that fails or takes longer than `timeout`."""
        self._closing.set()
        self._wake.set()
        self._thread.join(timeout)

    def _work(self) -> None:
        pause = _TICK_SECONDS
        while True:
            self._wake.clear()
            closing = self._closing.is_set()
            try:
                busy, pause = self._deliver(), _TICK_SECONDS
            except Undelivered as error:
                self._failed(error)
                if self._closing.wait(pause):
                    return
                pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
                continue
            if not busy:
                if closing:
                    return
                self._wake.wait(_TICK_SECONDS)

    def _post(self, body: bytes, alerts: list[Alert]) -> None:
        """Returns when the alerts are dealt with: delivered, or refused for good."""
        try:
            self._endpoint.post(body)
        except Undelivered as error:
            if not error.final:
                raise
            for alert in alerts:
                self._dropped(alert, str(error))
        else:
            self._metrics.add("sink_delivered_total", len(alerts), sink=self.name)

    def _failed(self, error: Undelivered) -> None:
        self._metrics.add("sink_failures_total", sink=self.name)
        if self._log_limiter.due("failure"):
            _log.warning("Alerts for the %s are waiting: %s.", self.name, error)

    def _dropped(self, alert: Alert, why: str) -> None:
        self._metrics.add("sink_dropped_total", sink=self.name)
        _log.error(
            "The %s will not get alert %s (%s): %s.",
            *(self.name, alert.id, alert.state, why),
            extra={"fields": {"sink": self.name, "id": alert.id}},
        )

    def _overflowed(self, alert: Alert) -> None:
        self._dropped(alert, f"{self._capacity:,} newer alerts are waiting")

    def _queued(self, count: int) -> None:
        self._metrics.set("sink_queued", count, sink=self.name)
