"""The partitions that this instance holds, and what is stored of each."""

import logging
from dataclasses import dataclass, field

from entrowatch.connectors.partitions import Partition
from entrowatch.service.kafka.store import POSITION, Entry, Saved
from entrowatch.service.runtime import Runtime
from entrowatch.service.stream import PartitionState, Stream

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class StoredPartition(PartitionState):
    #: Rises whenever the partition's windows restart.
    epoch: int = 0
    #: The newest stored version of each stream, and under None that of `position`.
    entries: dict[Stream | None, Entry] = field(default_factory=dict)
    #: Stored versions that are no longer needed.
    garbage: list[Entry] = field(default_factory=list)
    committed: int | None = None


class Assignment:
    """It outlasts a connection: what was computed stays right, whoever has read on since."""

    def __init__(self, runtime: Runtime) -> None:
        self.runtime = runtime
        self.partitions: dict[Partition, StoredPartition] = {}

    def restore(self, partition: Partition, saved: Saved, start: int) -> StoredPartition:
        """Take up a partition at its saved position, or at `start` if it has none."""
        state = StoredPartition(partition, start, garbage=list(saved.superseded))
        self.partitions[partition] = state
        self.runtime.hold(state, partition.topic)
        state.epoch = max((entry.version.epoch for entry in saved.newest), default=0)
        for entry in saved.newest:
            if (entry.monitor, entry.stream) == POSITION:
                state.entries[None] = entry
                state.epoch, state.position = entry.version[:2]
        for entry, payload in saved.newest.items():
            if entry.version.epoch < state.epoch:
                state.garbage.append(entry)
            elif entry.monitor in state.streams:
                if stream := self.runtime.restore(state, entry.monitor, entry.stream, payload):
                    stream.offset, state.entries[stream] = entry.version.offset, entry
                else:
                    state.garbage.append(entry)
        return state

    def release(self, partition: Partition) -> None:
        del self.partitions[partition]
        self.runtime.release(partition)
        labels = {"topic": partition.topic, "partition": str(partition.number)}
        self.runtime.metrics.set("consumer_lag", None, **labels)

    def restart(self, state: StoredPartition, offset: int, why: str) -> None:
        """Go on from `offset` with empty windows: one that spanned a gap would raise alerts."""
        _log.error(
            "There is a gap in %s: %s. Reading goes on from %d, not %d, and windows restart.",
            *(state.partition, why, offset, state.position),
        )
        self.runtime.metrics.add("input_gaps_total", topic=state.partition.topic)
        for stream in state.all_streams():
            self.runtime.discard(stream, "gap", "there is a gap in its input")
        state.epoch, state.position = state.epoch + 1, offset
