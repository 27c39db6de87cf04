"""A webhook: one POST of the alert's JSON for each firing and each resolution, in order."""

from collections import deque

from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks.endpoint import Endpoint
from entrowatch.connectors.sinks.sink import Sink
from entrowatch.engine.alert import Alert


class WebhookSink(Sink):
    def __init__(self, endpoint: Endpoint, capacity: int, metrics: Metrics) -> None:
        super().__init__("webhook", endpoint, capacity, metrics)
        self._waiting: deque[Alert] = deque()

    def send(self, alert: Alert) -> None:
        with self._lock:
            self._waiting.append(alert)
            if len(self._waiting) > self._capacity:
                self._overflowed(self._waiting.popleft())
            self._queued(len(self._waiting))
        self._wake.set()

    def pending(self) -> list[Alert]:
        with self._lock:
            return list(self._waiting)

    def _deliver(self) -> bool:
        with self._lock:
            if not self._waiting:
                return False
            alert = self._waiting[0]
        self._post(alert.to_json().encode(), [alert])
        with self._lock:
            if self._waiting[0] is alert:
                self._waiting.popleft()
            self._queued(len(self._waiting))
        return True
