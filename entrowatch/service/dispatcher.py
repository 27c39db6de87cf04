"""Everything that leaves the service because of an alert or a rejected message."""

import dataclasses
import logging
import time
from collections import defaultdict
from collections.abc import Iterable

from entrowatch.connectors.config import AlertsConfig
from entrowatch.connectors.kafka.client import Admin, Producer, Record
from entrowatch.connectors.kafka.topics import ensure_topic, message_limit
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.partitions import MessageBatch
from entrowatch.connectors.prometheus.metrics import Metrics, calendar_time
from entrowatch.connectors.sinks.sink import Sink
from entrowatch.engine.alert import Alert, rfc3339
from entrowatch.service.stream import Stream

_log = logging.getLogger(__name__)

_LONGEST_NOTE_BYTES = 1000
# A bar is stamped when it opens and sent when it closes, so it is always at least a bar old.
_EVENTS_OF_GRACE = 2

Undelivered = dict[tuple[str, str], dict[str, list[Alert]]]
"""By (monitor, stream), then by sink."""


class AlertDispatcher:
    """The alert topic gets every alert. The sinks, which page people, get those that are news."""

    def __init__(self, config: AlertsConfig, sinks: list[Sink], metrics: Metrics) -> None:
        self._config = config
        self._sinks = sinks
        self._metrics = metrics
        self._producer: Producer | None = None
        self._unconfirmed: list[Record] = []
        self._forwarded = self._largest_letter = 0
        self._log_limiter = LogRateLimiter()
        #: Streams whose alerts or pages have changed since they were saved.
        self.alerted: set[Stream] = set()

    def connect(self, producer: Producer, admin: Admin) -> None:
        """Start on a new producer, with whatever the last one left unconfirmed."""
        self._producer = producer
        if self._config.topic:
            ensure_topic(admin, self._config.topic)
        if topic := self._config.dead_letter_topic:
            ensure_topic(admin, topic)
            self._largest_letter = message_limit(admin.configs(topic)) // 2
        self._forwarded = 0

    def forward(self) -> None:
        """Hand new alerts and dead letters to the producer, without waiting.

        This is apart from raising them, so that a broker's failure never interrupts a batch.
        """
        assert self._producer is not None
        for record in self._unconfirmed[self._forwarded :]:
            self._producer.send(record)
            self._forwarded += 1

    def confirm(self) -> None:
        """Wait until Kafka has every alert and dead letter so far."""
        assert self._producer is not None
        self.forward()
        self._producer.flush()
        self._unconfirmed, self._forwarded = [], 0

    def alert(self, stream: Stream, alert: Alert) -> None:
        ledger = stream.ledger
        self._announce(alert)
        self.alerted.add(stream)
        if alert.state == "resolved":
            ledger.firing.pop(alert.id, None)
            if alert.id in ledger.paged:
                ledger.paged.remove(alert.id)
                self._send(alert)
            return
        happened = calendar_time(alert.time, ledger.arrived / 1000)
        ledger.firing[alert.id] = alert
        ledger.last_alerts[alert.detector, alert.direction] = happened
        if not self._page_if_recent(stream, alert, happened) and self._sinks:
            self._held_back(alert, happened)

    def review(self, stream: Stream, last_event: float) -> None:
        """Page for an episode that began long ago and is still open now that its stream is live."""
        for alert in stream.ledger.firing.values():
            if alert.id not in stream.ledger.paged:
                self._page_if_recent(stream, alert, last_event)

    def close_episodes(self, stream: Stream, why: str) -> None:
        """Resolve the open episodes of a stream whose windows are gone."""
        for alert in list(stream.ledger.firing.values()):
            summary = f"The episode is closed, because {why}."
            self.alert(stream, dataclasses.replace(alert, state="resolved", summary=summary))

    def take_over(self, stream: Stream, undelivered: dict[str, list[Alert]]) -> None:
        """Go on where the stream's last owner stopped."""
        for sink in self._sinks:
            for alert in self._paged(stream):
                sink.resume(alert)
            for alert in undelivered.get(sink.name, ()):
                sink.send(alert)

    def hand_over(self, stream: Stream) -> None:
        self.alerted.discard(stream)
        for sink in self._sinks:
            for alert in self._paged(stream):
                sink.forget(alert)

    def undelivered(self) -> Undelivered:
        found: Undelivered = defaultdict(lambda: defaultdict(list))
        for sink in self._sinks:
            for alert in sink.pending():
                found[alert.monitor, alert.stream][sink.name].append(alert)
        return {name: dict(alerts) for name, alerts in found.items()}

    def reject(
        self, monitor: str, batch: MessageBatch, index: int, reason: str, detail: str
    ) -> None:
        """Count a message that could not be used, and pass it on unchanged with the reason."""
        self._metrics.add("rejected_total", monitor=monitor, reason=reason)
        topic, partition = batch.partition
        notes = {"reason": reason, "detail": detail, "monitor": monitor, "topic": topic}
        notes |= {"partition": str(partition), "offset": str(batch.offsets[index])}
        if self._log_limiter.due((monitor, reason)):
            _log.warning(
                "%s rejected the message at %s offset %s (%s): %s",
                *(monitor, batch.partition, notes["offset"], reason, detail),
                extra={"fields": notes},
            )
        if self._config.dead_letter_topic:
            key, value = batch.keys[index], batch.values[index] or b""
            if len(value) > self._largest_letter:
                notes["cut_from_bytes"] = str(len(value))
            headers = [
                (name, note.encode(errors="replace")[:_LONGEST_NOTE_BYTES])
                for name, note in notes.items()
            ]
            key, value = key and key[:_LONGEST_NOTE_BYTES], value[: self._largest_letter]
            self._unconfirmed.append(
                Record(self._config.dead_letter_topic, key, value, None, headers)
            )

    def _announce(self, alert: Alert) -> None:
        self._metrics.record(alert)
        _log.info(
            "%s %s/%s %s %s: %s",
            *(alert.state.upper(), alert.monitor, alert.stream, alert.detector, alert.direction),
            alert.summary,
            extra={"fields": {"alert": alert.to_dict()}},
        )
        if self._config.topic:
            key = f"{alert.monitor}/{alert.stream}".encode(errors="replace")
            self._unconfirmed.append(Record(self._config.topic, key, alert.to_json().encode()))

    def _page_if_recent(self, stream: Stream, alert: Alert, happened: float) -> bool:
        grace = _EVENTS_OF_GRACE * _seconds_an_event(alert)
        if not self._sinks or time.time() - happened > self._config.page_within + grace:
            return False
        stream.ledger.paged.add(alert.id)
        self.alerted.add(stream)
        self._send(alert)
        return True

    def _held_back(self, alert: Alert, happened: float) -> None:
        self._metrics.add("alerts_unpaged_total", monitor=alert.monitor)
        if self._log_limiter.due((alert.monitor, "unpaged")):
            _log.info(
                "Alerts of %s as old as this one (%s) page nobody: alerts.page_within is %g s.",
                *(alert.monitor, rfc3339(happened), self._config.page_within),
            )

    def _send(self, alert: Alert) -> None:
        for sink in self._sinks:
            sink.send(alert)

    @staticmethod
    def _paged(stream: Stream) -> Iterable[Alert]:
        return (alert for alert in stream.ledger.firing.values() if alert.id in stream.ledger.paged)


def _seconds_an_event(alert: Alert) -> float:
    if alert.time is None or alert.change_time is None or alert.index <= alert.change_index:
        return 0.0
    return max(alert.time - alert.change_time, 0.0) / (alert.index - alert.change_index)
