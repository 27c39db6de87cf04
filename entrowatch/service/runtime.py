"""The one runtime: it routes events to their Monitors, and dispatches what those find."""

import logging
from collections.abc import Sequence

from entrowatch.connectors.config import AlertsConfig, MonitorConfig
from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.partitions import MessageBatch, Partition
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.connectors.sinks.queue import SinkQueue
from entrowatch.errors import InputError, ServiceError
from entrowatch.service.dispatcher import AlertDispatcher
from entrowatch.service.listener import Listener
from entrowatch.service.processor import Processor
from entrowatch.service.state import unpack
from entrowatch.service.stream import PartitionState, Stream

_log = logging.getLogger(__name__)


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
            if topic in (None, processor.config.topic):
                state.streams[name] = {}
        return state

    def release(self, partition: Partition) -> None:
        """Leave a partition's streams to another instance."""
        state = self.partitions.pop(partition)
        for stream in state.all_streams():
            self.processors[stream.monitor.name].release(state, stream)

    def consume(self, batch: MessageBatch) -> None:
        state, done = self.partitions[batch.partition], []
        try:
            for monitor in state.streams:
                self.processors[monitor].consume(state, batch)
                done.append(monitor)
        except ServiceError:
            self.settle()
            for monitor in done:
                self.processors[monitor].pass_over(state, batch.offsets[-1] + 1)
            raise
        state.position = batch.offsets[-1] + 1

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
        """Take up a saved stream: with empty windows if they are unusable, or not at all."""
        processor, stream = self.processors[monitor], None
        try:
            saved = unpack(payload)
            empty = processor.config.new_monitor(name, saved.metadata.rate)
            stream = Stream(empty, state.partition, saved.metadata, unsaved=bool(saved.undelivered))
            processor.hold(state, stream)
            self.dispatcher.take_over(stream, saved.undelivered)
            stream.monitor.load(saved.snapshot)
        except InputError as error:
            self.metrics.add("state_discarded_total", monitor=monitor, reason="unusable")
            if self._log_limiter.due((monitor, str(error))):
                _log.error(
                    "%s/%s starts with empty windows, as does any stream with the same problem. %s",
                    *(monitor, name, error),
                )
            if stream is not None:
                self.dispatcher.close_episodes(stream, "its saved state could not be used")
        return stream

    def discard(self, stream: Stream, reason: str, why: str) -> None:
        """End a stream for good."""
        self.metrics.add("state_discarded_total", monitor=stream.monitor.name, reason=reason)
        self.dispatcher.close_episodes(stream, why)
        self.processors[stream.monitor.name].release(self.partitions[stream.partition], stream)
