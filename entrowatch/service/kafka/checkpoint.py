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

from entrowatch.connectors.kafka.client import BrokerError, Consumer
from entrowatch.service.dispatcher import Undelivered
from entrowatch.service.kafka.assignment import Assignment, StoredPartition
from entrowatch.service.kafka.outbox import Outbox
from entrowatch.service.kafka.store import POSITION, Entry, Store
from entrowatch.service.state import pack
from entrowatch.service.stream import Stream

_log = logging.getLogger(__name__)


class Checkpoints:
    def __init__(
        self, assignment: Assignment, store: Store, outbox: Outbox, consumer: Consumer
    ) -> None:
        self._runtime, self._partitions = assignment.runtime, assignment.partitions
        self._dispatcher = assignment.runtime.dispatcher
        self._store = store
        self._outbox = outbox
        self._consumer = consumer
        self._undelivered: Undelivered = {}

    def complete(self) -> None:
        """All five steps."""
        self.save()
        if self._commit():
            self._delete_superseded()

    def save(self) -> None:
        """Steps 1 to 3, which are all that the next owner needs."""
        self._runtime.settle()
        streams = (stream for state in self._partitions.values() for stream in state.all_streams())
        self._save_streams({stream for stream in streams if stream.unsaved or stream.fresh})
        self._save_positions()
        for state in self._partitions.values():
            ended = [stream for stream in state.entries if stream and not state.holds(stream)]
            state.garbage += map(state.entries.pop, ended)

    def save_alerted(self) -> None:
        """Steps 1 and 2 for streams that have alerted, so that a crash seldom repeats an alert."""
        self._runtime.settle()
        self._save_streams(set())

    def _save_streams(self, streams: set[Stream]) -> None:
        self._outbox.confirm()
        streams |= {*self._dispatcher.alerted, *self._with_other_deliveries()}
        undelivered = self._dispatcher.undelivered()
        written = {stream: self._write(stream, undelivered) for stream in streams}
        self._store.confirm()
        for stream, entry in written.items():
            self._supersede(self._partitions[stream.partition], stream, entry)
            self._undelivered.pop(stream.name, None)
            if stream.name in undelivered:
                self._undelivered[stream.name] = undelivered[stream.name]
            stream.unsaved = False
        self._dispatcher.alerted.clear()

    def _with_other_deliveries(self) -> Iterable[Stream]:
        """Streams that were saved with alerts that have since been delivered, or the reverse."""
        undelivered = self._dispatcher.undelivered()
        for monitor, name in undelivered.keys() | self._undelivered.keys():
            if undelivered.get((monitor, name)) != self._undelivered.get((monitor, name)):
                for state in self._partitions.values():
                    if stream := state.streams.get(monitor, {}).get(name):
                        yield stream

    def _write(self, stream: Stream, undelivered: Undelivered) -> Entry:
        state = self._partitions[stream.partition]
        serial = _next_serial(state.entries.get(stream))
        at = state.epoch, max(state.position, stream.offset), serial
        payload = pack(stream, undelivered.get(stream.name, {}))
        return self._store.write(state.partition, stream.name, at, payload)

    def _save_positions(self) -> None:
        written = {}
        for state in self._partitions.values():
            last = state.entries.get(None)
            at = state.epoch, state.position, _next_serial(last)
            if last is None or last.version[:2] != at[:2] or state.committed is None:
                written[state] = self._store.write(state.partition, POSITION, at, b"position")
        self._store.confirm()
        for state, entry in written.items():
            self._supersede(state, None, entry)

    def _commit(self) -> bool:
        partitions = [
            s for s in self._partitions.values() if s.committed != s.position or s.garbage
        ]
        try:
            if partitions:
                self._consumer.commit({state.partition: state.position for state in partitions})
        except BrokerError as error:
            _log.warning("%s The state is saved, and the next checkpoint tries again.", error)
            return False
        for state in partitions:
            state.committed = state.position
        return True

    def _delete_superseded(self) -> None:
        for state in self._partitions.values():
            self._store.delete(state.garbage)
        self._store.confirm()
        for state in self._partitions.values():
            state.garbage.clear()

    @staticmethod
    def _supersede(state: StoredPartition, owner: Stream | None, entry: Entry) -> None:
        if owner in state.entries:
            state.garbage.append(state.entries[owner])
        state.entries[owner] = entry


def _next_serial(entry: Entry | None) -> int:
    return 0 if entry is None else entry.version.serial + 1
