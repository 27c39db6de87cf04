"""The one runtime: it routes events to their Monitors, and dispatches what those find."""

import contextlib
import logging
from collections.abc import Sequence
from typing import Any

from entrowatch.connectors.config import AlertsConfig, MonitorConfig
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.partitions import MessageBatch, Partition
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.resets import Reset, resets_among
from entrowatch.connectors.sinks.queue import SinkQueue
from entrowatch.errors import ServiceError, SnapshotError
from entrowatch.service.dispatcher import AlertDispatcher
from entrowatch.service.listener import Listener
from entrowatch.service.processor import Processor
from entrowatch.service.state import unpack
from entrowatch.service.stream import PartitionState, Stream
from entrowatch.service.stream_table import StreamTable

_log = logging.getLogger(__name__)

_REMOVED = "its monitor was removed"


class Runtime:
    """Holds the streams of some partitions. A pipe or a recording counts as one partition.

    Messages go to `consume`, and a recording's chunks to a processor's `feed`.
    """

    def __init__(
        self,
        monitors: Sequence[MonitorConfig],
        metrics: Metrics | None = None,
        listeners: Sequence[Listener] = (),
        sinks: Sequence[SinkQueue] = (),
        alerts: AlertsConfig | None = None,
    ) -> None:
        self.metrics = metrics = metrics or Metrics()
        self.dispatcher = AlertDispatcher(alerts or AlertsConfig(), sinks, listeners, metrics)
        self.processors = {one.name: Processor(one, self.dispatcher, metrics) for one in monitors}
        self.partitions: dict[Partition, PartitionState] = {}
        self._log_limiter = LogRateLimiter()

    def hold(self, state: PartitionState, topic: str | None = None) -> PartitionState:
        """Take up a partition for the monitors of `topic`, or for all."""
        self.partitions[state.partition] = state
        for name, processor in self.processors.items():
            if topic is None or processor.config.reads(topic):
                state.streams[name] = {}
        return state

    def release(self, partition: Partition) -> None:
        """Leave a partition's streams to another instance."""
        state = self.partitions.pop(partition)
        for stream in state.all_streams():
            self.table_of(stream).release(stream)

    def consume(self, batch: MessageBatch) -> None:
        state, start = self.partitions[batch.partition], 0
        for place, reset in resets_among(batch.values):
            self._consume_events(state, _part(batch, start, place))
            self.reset(state, reset, batch.offsets[place])
            state.position, start = batch.offsets[place] + 1, place + 1
        self._consume_events(state, _part(batch, start) if start else batch)

    def settle(self) -> None:
        """Bring every monitor up to its partition's position."""
        for state in self.partitions.values():
            for monitor in state.streams:
                self.processors[monitor].settle(state)

    def gathering(self) -> bool:
        """Whether events from a backlog are waiting, and may wait longer."""
        return any(processor.may_wait() for processor in self.processors.values())

    def report(self) -> None:
        """Bring the counters up to date, which the loop over messages leaves alone."""
        for processor in self.processors.values():
            processor.report()

    def restore(
        self, state: PartitionState, monitor: str, name: str, payload: bytes
    ) -> Stream | None:
        """Take up a saved stream, or give None if what is saved is to be deleted.

        So it is when the monitor no longer reads the partition: its windows would span a gap.
        """
        if monitor in state.streams:
            return self.processors[monitor].streams.restore(state, name, payload)
        if self._log_limiter.due(monitor):
            _log.warning(
                "The monitor %s no longer reads %s. Its episodes are resolved, and its windows "
                "are deleted.",
                *(monitor, state.partition),
            )
        with contextlib.suppress(SnapshotError):
            self.dispatcher.close_saved(unpack(payload), _REMOVED)
        return None

    def reset(self, state: PartitionState, reset: Reset, offset: int | None = None) -> None:
        """Act on a reset, after all that came before it."""
        self.settle()
        for monitor in state.streams:
            if reset.monitor not in (None, monitor):
                continue
            if not self.processors[monitor].streams.reset(state, reset, offset):
                _log.warning("%s has no stream %s to reset.", monitor, reset.stream)

    def discard(self, stream: Stream, reason: str, why: str) -> None:
        """End a stream for good."""
        self.table_of(stream).discard(stream, reason, why)

    def table_of(self, stream: Stream) -> StreamTable:
        return self.processors[stream.monitor.name].streams

    def _consume_events(self, state: PartitionState, batch: MessageBatch) -> None:
        if not batch.offsets:
            return
        done = []
        try:
            for monitor in state.streams:
                self.processors[monitor].consume(state, batch)
                self.metrics.add("messages_total", len(batch.offsets), monitor=monitor)
                done.append(monitor)
        except ServiceError:
            self.settle()
            for monitor in done:
                self.processors[monitor].pass_over(state, batch.offsets[-1] + 1)
            raise
        state.position = batch.offsets[-1] + 1


def _part(batch: MessageBatch, start: int, end: int | None = None) -> MessageBatch:
    columns: Any = (column[start:end] for column in batch[1:])
    return MessageBatch(batch.partition, *columns)
