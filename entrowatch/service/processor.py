"""One configured monitor: from its topic's records to its streams' alerts."""

import logging
from bisect import bisect_left
from collections import Counter
from typing import Any

import msgspec
import numpy as np

from entrowatch.connectors.config import MonitorConfig
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.messages import REASONS, Rejected
from entrowatch.connectors.partitions import MessageBatch
from entrowatch.connectors.prometheus.metrics import Metrics, calendar_time
from entrowatch.engine.router import StreamRefused, admit
from entrowatch.errors import InputError, ServiceError
from entrowatch.service.backlog import Gathered
from entrowatch.service.dispatcher import AlertDispatcher
from entrowatch.service.history import Warmed
from entrowatch.service.stream import PartitionState, Stream, StreamMetadata

_log = logging.getLogger(__name__)

REFUSALS = {
    "too_many_streams": "The key is new, and the monitor has max_streams already.",
    "key_too_long": "The key is over the length limit.",
    "bad_rate": "The preset needs a rate, and neither the config nor the message has a usable one.",
}
"""The reasons for a rejection that are not the decoder's."""


class _Stated(msgspec.Struct):
    sample_rate: float


class Processor:
    def __init__(
        self,
        config: MonitorConfig,
        history: dict[str, Warmed],
        outlets: AlertDispatcher,
        metrics: Metrics,
    ) -> None:
        self.config = config
        self._history = history
        self._outlets = outlets
        self._metrics = metrics
        self._decoder = config.decoder()
        self._takes_segments = config.settings.get("segments") == "given"
        self._gathered: dict[PartitionState, Gathered] = {}
        self._log_limiter = LogRateLimiter()
        # On how many partitions each stream is held.
        self._held: Counter[str] = Counter()
        self._split: set[str] = set()
        self._events = self._filtered = 0
        self._start_metrics()

    def consume(self, shard: PartitionState, batch: MessageBatch) -> None:
        """Give each record to its stream, or gather it to be given by `settle`."""
        if not (shard.behind and self._gather(shard, batch)):
            self.settle(shard)
            self._one_by_one(shard, batch)

    def settle(self, shard: PartitionState) -> None:
        """Give the monitors all that has been gathered from a partition."""
        if gathered := self._gathered.pop(shard, None):
            for stream, values, times in gathered.by_stream():
                stream.fresh = True
                self._events += values.size
                for alert in stream.monitor.update_many(values, times):
                    self._outlets.alert(stream, alert)

    def may_wait(self) -> bool:
        """Whether what has been gathered can be left to grow."""
        waiting = self._gathered.items()
        return bool(waiting) and all(shard.behind and not one.overdue for shard, one in waiting)

    def _gather(self, shard: PartitionState, batch: MessageBatch) -> bool:
        columns = self._decoder.decode_many(batch.keys, batch.values, batch.timestamps)
        # Without dates, only each record's own timestamp tells whether an alert is news.
        if columns is None or not calendar_time(columns.times.min(), 0) or self._takes_segments:
            return False
        if shard not in self._gathered:
            self._gathered[shard] = Gathered(
                stream
                for stream in shard.streams[self.config.name].values()
                if stream.offset <= batch.offsets[0] and stream.ledger.history_end is None
            )
        return self._gathered[shard].add(columns)

    def _one_by_one(self, shard: PartitionState, batch: MessageBatch) -> None:
        streams, decode = shard.streams[self.config.name], self._decoder.decode
        columns = zip(batch.offsets, batch.keys, batch.values, batch.timestamps, strict=True)
        for offset, key, message, stamp in columns:
            try:
                events = decode(key, message, stamp)
            except Rejected as problem:
                self._reject(batch, offset, problem.reason, str(problem))
                continue
            except ServiceError:
                self.pass_over(shard, offset)
                raise
            if not events:
                self._filtered += 1
            for name, value, moment in events:
                stream = streams.get(name) or self._open(shard, name, batch, offset)
                if stream is not None and offset >= stream.offset:
                    try:
                        self._give(stream, value, moment, stamp)
                    except InputError as error:
                        self._reject(batch, offset, "bad_value", str(error))

    def _give(self, stream: Stream, value: Any, moment: Any, stamp: int) -> None:
        ledger = stream.ledger
        ledger.arrived, stream.fresh = stamp, True
        if ledger.history_end is not None:
            value, moment = _after_history(ledger, value, moment)
        if value.__class__ is np.ndarray:
            alerts = stream.monitor.update_many(value, moment)
            self._events += value.size
        elif self._takes_segments:
            raise InputError("With given segments, a message holds an array and not one value.")
        else:
            alerts = stream.monitor.update(value, moment)
            self._events += 1
        for alert in alerts:
            self._outlets.alert(stream, alert)

    def pass_over(self, shard: PartitionState, offset: int) -> None:
        """A batch was cut short and will come again: its start must not count twice."""
        for stream in shard.streams[self.config.name].values():
            stream.offset = max(stream.offset, offset)

    def hold(self, shard: PartitionState, stream: Stream) -> None:
        name = stream.monitor.stream
        shard.streams[self.config.name][name] = stream
        self._history.pop(name, None)
        self._held[name] += 1
        if self._held[name] > 1:
            self._split.add(name)
            self._report_split(stream)

    def release(self, shard: PartitionState, stream: Stream) -> None:
        name = stream.monitor.stream
        del shard.streams[self.config.name][name]
        self._outlets.hand_over(stream)
        self._held[name] -= 1
        if self._held[name] < 2:
            self._split.discard(name)
        if not self._held[name]:
            del self._held[name]
            self._metrics.withdraw(*stream.name)

    def report(self) -> None:
        """Bring the counters up to date, which the loop over records leaves alone."""
        monitor = self.config.name
        self._metrics.add("events_total", self._events, monitor=monitor)
        self._metrics.add("filtered_total", self._filtered, monitor=monitor)
        self._metrics.set("split_streams", len(self._split), monitor=monitor)
        self._events = self._filtered = 0

    def _open(
        self, shard: PartitionState, name: str, batch: MessageBatch, offset: int
    ) -> Stream | None:
        try:
            admit(name, len(self._held), self.config.max_streams)
        except StreamRefused as refusal:
            self._reject(batch, offset, refusal.reason, str(refusal))
            return None
        if (warmed := self._history.get(name)) is not None:
            return self._open_warm(shard, warmed, batch.timestamps[_index(batch, offset)])
        if self._history and self._log_limiter.due("cold"):
            _log.info(
                "%s/%s has no history, unlike %s.", self.config.name, name, min(self._history)
            )
        asks = self.config.expects == "signal" and "rate" not in self.config.settings
        rate = stated_rate(batch.values[_index(batch, offset)]) if asks else None
        try:
            stream = Stream(
                self.config.new_monitor(name, rate), shard.partition, StreamMetadata(rate=rate)
            )
        except InputError as error:
            self._reject(batch, offset, "bad_rate", str(error))
            return None
        self.hold(shard, stream)
        return stream

    def _open_warm(self, shard: PartitionState, warmed: Warmed, stamp: int) -> Stream:
        status = warmed.monitor.status()
        ledger = StreamMetadata(arrived=stamp, rate=warmed.rate, history_end=warmed.end)
        stream = Stream(warmed.monitor, shard.partition, ledger)
        self.hold(shard, stream)
        # The topic will show these episodes end, so it must show them begin.
        for alert in status.firing:
            self._outlets.alert(stream, alert)
        return stream

    def _reject(self, batch: MessageBatch, offset: int, reason: str, detail: str) -> None:
        self._outlets.reject(self.config.name, batch, _index(batch, offset), reason, detail)

    def _report_split(self, stream: Stream) -> None:
        if self._log_limiter.due("split"):
            _log.warning(
                "Events of %s/%s arrive on several partitions, among them %s. Their order is lost, "
                "so each share is watched by itself. Publish with the stream's name as the key.",
                *(*stream.name, stream.partition),
            )

    def _start_metrics(self) -> None:
        monitor = self.config.name
        for reason in (*REASONS, *REFUSALS):
            self._metrics.add("rejected_total", 0, monitor=monitor, reason=reason)
        for reason in ("gap", "unusable", "expired"):
            self._metrics.add("state_discarded_total", 0, monitor=monitor, reason=reason)
        self._metrics.add("alerts_unpaged_total", 0, monitor=monitor)
        self._metrics.set("monitor_info", 1, monitor=monitor, preset=self.config.preset)
        self._metrics.set("streams", 0, monitor=monitor)
        self._metrics.set("streams_limit", self.config.max_streams, monitor=monitor)
        self.report()


def _index(batch: MessageBatch, offset: int) -> int:
    return bisect_left(batch.offsets, offset)


def stated_rate(message: bytes | None) -> float | None:
    """The `sample_rate` at the top of a JSON message."""
    try:
        return msgspec.json.decode(message or b"", type=_Stated).sample_rate
    except (ValueError, RecursionError):
        return None


def _after_history(ledger: StreamMetadata, value: Any, moment: Any) -> tuple[Any, Any]:
    """The part of an event that the history file did not already hold."""
    is_new = np.atleast_1d(np.inf if moment is None else moment) > ledger.history_end
    if is_new.any():
        ledger.history_end = None
    if is_new.all():
        return value, moment
    return np.atleast_1d(value)[is_new], np.atleast_1d(moment)[is_new]
