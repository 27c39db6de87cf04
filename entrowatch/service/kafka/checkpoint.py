"""The order in which progress is made durable.

1. Kafka acknowledges every alert and dead letter so far.
2. Each changed stream is saved, with the offset that it has read up to.
3. Each partition's position is saved.
4. The positions are committed to the consumer group.
5. The versions that steps 2 and 3 superseded are deleted.

Whoever next holds a partition reads from the position of step 3, and each stream passes over the
records below its own offset. So a crash anywhere loses no event and counts none twice; the alerts
since a stream's last save are raised again, with the same ids. Step 4 serves lag monitors, and
fences step 5: the group refuses it from a member that has lost its partitions.
"""

import logging
from collections.abc import Iterable

import msgspec

from entrowatch.connectors.kafka.client import BrokerError, Consumer
from entrowatch.service.dispatcher import AlertDispatcher, Undelivered
from entrowatch.service.kafka.store import POSITION, Entry, Store
from entrowatch.service.runtime import Runtime
from entrowatch.service.stream import PartitionState, SavedStream, Stream

_log = logging.getLogger(__name__)


class Checkpoints:
    def __init__(
        self, holdings: Runtime, store: Store, outlets: AlertDispatcher, consumer: Consumer
    ) -> None:
        self._holdings = holdings
        self._shards = holdings.shards
        self._store = store
        self._outlets = outlets
        self._consumer = consumer
        self._undelivered: Undelivered = {}

    def complete(self) -> None:
        """All five steps."""
        self.save()
        if self._commit():
            self._delete_superseded()

    def save(self) -> None:
        """Steps 1 to 3, which are all that the next owner needs."""
        self._holdings.settle()
        streams = (stream for shard in self._shards.values() for stream in shard.all_streams())
        self._save_streams({stream for stream in streams if stream.unsaved or stream.fresh})
        self._save_positions()

    def save_alerted(self) -> None:
        """Steps 1 and 2 for streams that have alerted, so that a crash seldom repeats an alert."""
        self._holdings.settle()
        self._save_streams(set())

    def _save_streams(self, streams: set[Stream]) -> None:
        self._outlets.confirm()
        streams |= {*self._outlets.alerted, *self._with_other_deliveries()}
        undelivered = self._outlets.undelivered()
        written = {stream: self._write(stream, undelivered) for stream in streams}
        self._store.confirm()
        for stream, entry in written.items():
            self._supersede(self._shards[stream.partition], stream, entry)
            self._undelivered.pop(stream.name, None)
            if stream.name in undelivered:
                self._undelivered[stream.name] = undelivered[stream.name]
            stream.unsaved = False
        self._outlets.alerted.clear()

    def _with_other_deliveries(self) -> Iterable[Stream]:
        """Streams that were saved with alerts that have since been delivered, or the reverse."""
        undelivered = self._outlets.undelivered()
        for monitor, name in undelivered.keys() | self._undelivered.keys():
            if undelivered.get((monitor, name)) != self._undelivered.get((monitor, name)):
                for shard in self._shards.values():
                    if stream := shard.streams.get(monitor, {}).get(name):
                        yield stream

    def _write(self, stream: Stream, undelivered: Undelivered) -> Entry:
        shard = self._shards[stream.partition]
        saved = SavedStream(
            stream.ledger, stream.monitor.snapshot(), undelivered.get(stream.name, {})
        )
        at = shard.epoch, max(shard.position, stream.offset), _next_serial(stream.entry)
        return self._store.write(shard.partition, stream.name, at, msgspec.msgpack.encode(saved))

    def _save_positions(self) -> None:
        written = {}
        for shard in self._shards.values():
            at = shard.epoch, shard.position, _next_serial(shard.entry)
            if shard.entry is None or shard.entry.version[:2] != at[:2] or shard.committed is None:
                written[shard] = self._store.write(shard.partition, POSITION, at, b"position")
        self._store.confirm()
        for shard, entry in written.items():
            self._supersede(shard, shard, entry)

    def _commit(self) -> bool:
        shards = [s for s in self._shards.values() if s.committed != s.position or s.garbage]
        try:
            if shards:
                self._consumer.commit({shard.partition: shard.position for shard in shards})
        except BrokerError as error:
            _log.warning("%s The state is saved, and the next checkpoint tries again.", error)
            return False
        for shard in shards:
            shard.committed = shard.position
        return True

    def _delete_superseded(self) -> None:
        for shard in self._shards.values():
            self._store.delete(shard.garbage)
        self._store.confirm()
        for shard in self._shards.values():
            shard.garbage.clear()

    @staticmethod
    def _supersede(shard: PartitionState, owner: PartitionState | Stream, entry: Entry) -> None:
        if owner.entry is not None:
            shard.garbage.append(owner.entry)
        owner.entry = entry


def _next_serial(entry: Entry | None) -> int:
    return 0 if entry is None else entry.version.serial + 1
