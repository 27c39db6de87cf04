"""The partitions that this instance holds: taking them up with their state, and letting go."""

import logging

import msgspec

from entrowatch.connectors.logs import LogRateLimiter
from entrowatch.connectors.partitions import MessageBatch, Partition
from entrowatch.connectors.prometheus.metrics import Metrics
from entrowatch.errors import InputError, ServiceError
from entrowatch.service.dispatcher import AlertDispatcher
from entrowatch.service.kafka.store import POSITION, Entry, Saved
from entrowatch.service.processor import Processor
from entrowatch.service.stream import PartitionState, SavedStream, Stream, StreamMetadata

_log = logging.getLogger(__name__)


class Runtime:
    """They outlast a connection: what was computed stays right, whoever has read on since."""

    def __init__(
        self, intakes: list[Processor], outlets: AlertDispatcher, metrics: Metrics
    ) -> None:
        self.shards: dict[Partition, PartitionState] = {}
        self.intakes = {intake.config.name: intake for intake in intakes}
        self._outlets = outlets
        self._metrics = metrics
        self._log_limiter = LogRateLimiter()

    def consume(self, batch: MessageBatch) -> None:
        shard, done = self.shards[batch.partition], []
        try:
            for monitor in shard.streams:
                self.intakes[monitor].consume(shard, batch)
                done.append(monitor)
        except ServiceError:
            self.settle()
            for monitor in done:
                self.intakes[monitor].pass_over(shard, batch.offsets[-1] + 1)
            raise
        shard.position = batch.offsets[-1] + 1

    def settle(self) -> None:
        """Bring every monitor up to its partition's position."""
        for shard in self.shards.values():
            for monitor in shard.streams:
                self.intakes[monitor].settle(shard)

    def gathering(self) -> bool:
        """Whether events from a backlog are waiting, and may wait longer."""
        return any(intake.may_wait() for intake in self.intakes.values())

    def restore(self, partition: Partition, saved: Saved, start: int) -> PartitionState:
        """Take up a partition at its saved position, or at `start` if it has none."""
        shard = self.shards[partition] = PartitionState(
            partition, start, garbage=list(saved.superseded)
        )
        shard.streams = {
            name: {}
            for name, intake in self.intakes.items()
            if intake.config.topic == partition.topic
        }
        shard.entry = next((e for e in saved.newest if (e.monitor, e.stream) == POSITION), None)
        if shard.entry is not None:
            shard.epoch, shard.position = shard.entry.version[:2]
        elif saved.newest:
            shard.epoch = max(entry.version.epoch for entry in saved.newest)
        for entry, payload in saved.newest.items():
            if entry.version.epoch < shard.epoch:
                shard.garbage.append(entry)
            elif entry.monitor in shard.streams:
                self._restore_stream(shard, entry, payload)
        return shard

    def release(self, partition: Partition) -> None:
        shard = self.shards.pop(partition)
        for stream in shard.all_streams():
            self.intakes[stream.monitor.name].release(shard, stream)
        self._metrics.set(
            "consumer_lag", None, topic=partition.topic, partition=str(partition.number)
        )

    def restart(self, shard: PartitionState, offset: int, why: str) -> None:
        """Go on from `offset` with empty windows: one that spanned a gap would raise alerts."""
        _log.error(
            "There is a gap in %s: %s. Reading goes on from %d, not %d, and windows restart.",
            *(shard.partition, why, offset, shard.position),
        )
        self._metrics.add("input_gaps_total", topic=shard.partition.topic)
        for stream in shard.all_streams():
            self.discard(stream, "gap", "there is a gap in its input")
        shard.epoch, shard.position = shard.epoch + 1, offset

    def discard(self, stream: Stream, reason: str, why: str) -> None:
        """End a stream for good."""
        shard = self.shards[stream.partition]
        self._metrics.add("state_discarded_total", monitor=stream.monitor.name, reason=reason)
        self._outlets.close_episodes(stream, why)
        self.intakes[stream.monitor.name].release(shard, stream)
        if stream.entry is not None:
            shard.garbage.append(stream.entry)

    def _restore_stream(self, shard: PartitionState, entry: Entry, payload: bytes) -> None:
        intake = self.intakes[entry.monitor]
        try:
            saved = msgspec.msgpack.decode(payload, type=SavedStream)
        except (ValueError, RecursionError):
            saved = SavedStream(StreamMetadata(), b"")
        try:
            monitor = intake.config.new_monitor(entry.stream, saved.ledger.rate)
        except InputError as error:
            self._unusable(entry, error)
            shard.garbage.append(entry)
            return
        stream = Stream(monitor, shard.partition, saved.ledger, entry.version.offset, entry)
        stream.unsaved = bool(saved.undelivered)
        self._outlets.take_over(stream, saved.undelivered)
        try:
            monitor.load(saved.snapshot)
        except InputError as error:
            self._unusable(entry, error)
            self._outlets.close_episodes(stream, "its saved state could not be used")
        intake.hold(shard, stream)

    def _unusable(self, entry: Entry, error: InputError) -> None:
        self._metrics.add("state_discarded_total", monitor=entry.monitor, reason="unusable")
        if self._log_limiter.due((entry.monitor, str(error))):
            _log.error(
                "%s/%s starts with empty windows, as does any stream with the same problem. %s",
                *(entry.monitor, entry.stream, error),
            )
