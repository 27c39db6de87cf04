"""The rounds between batches: publishing changed streams, and retiring quiet ones."""

import math
import time
from collections import OrderedDict

from entrowatch.service.runtime import Runtime
from entrowatch.service.stream import PartitionState, Stream

# The share of the time that publishing may take. It gets the greater while there is no backlog to
# read, and a stream has waited so long that a scrape of Prometheus could miss its change.
_USUAL_SHARE, _GREATER_SHARE, _LONG_WAIT_SECONDS = 0.03, 0.1, 10.0
_LONGEST_SLICE_SECONDS = 0.01
_AGEING_SECONDS = 1.0
_SHORTEST_SILENCE_SECONDS = 5.0


class Housekeeping:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime, self._dispatcher, self._metrics = (
            runtime,
            runtime.dispatcher,
            runtime.metrics,
        )
        # Streams to be published, and since when.
        self._waiting: OrderedDict[Stream, float] = OrderedDict()
        # Streams whose `grace` may be holding events back.
        self._holding: set[Stream] = set()
        self._credit = 0.0
        self._published = self._aged = time.monotonic()

    def sweep(self, *, ageing: bool = False) -> None:
        """Note which streams have had events and, once a second, which have long had none."""
        now = time.time()
        if ageing := ageing or time.monotonic() - self._aged >= _AGEING_SECONDS:
            self._aged = time.monotonic()
        for state in self._runtime.partitions.values():
            for stream in state.all_streams():
                if stream.unpublished:
                    stream.unpublished = False
                    self._waiting.setdefault(stream, now)
                if stream.fresh:
                    stream.fresh, stream.stale, stream.unsaved = False, False, True
                    stream.metadata.heard = now
                    self._waiting.setdefault(stream, now)
                elif ageing:
                    # Not until now: the stream may have events in what is still unread.
                    self._age(stream, state.read_until - stream.metadata.heard)

        if ageing:
            self._holding = {stream for stream in self._holding if self._still_holds(stream)}

    def show(self, state: PartitionState) -> None:
        """Have all of a partition's streams published."""
        self._waiting.update(dict.fromkeys(state.all_streams(), 0.0))

    def publish(self, *, busy: bool) -> None:
        """Publish the streams that have alerted, then others for as long as there is time."""
        for stream in [one for one in self._dispatcher.alerted if one in self._waiting]:
            self._publish(stream)
        now = time.monotonic()
        overdue = time.time() - next(iter(self._waiting.values()), math.inf) > _LONG_WAIT_SECONDS
        share = _GREATER_SHARE if overdue and not busy else _USUAL_SHARE
        earned = (now - self._published) * share
        deadline = now + min(self._credit + earned, _LONGEST_SLICE_SECONDS)
        while self._waiting and time.monotonic() < deadline:
            self._publish(next(iter(self._waiting)))
        self._published = time.monotonic()
        self._credit = deadline - self._published

    def publish_all(self) -> None:
        """Publish every stream that waits, however long it takes."""
        while self._waiting:
            self._publish(next(iter(self._waiting)))

    def _publish(self, stream: Stream) -> None:
        del self._waiting[stream]
        state = self._runtime.partitions.get(stream.partition)
        if state is None or not state.holds(stream):
            return
        if stream.metadata.forgotten and _is_empty(stream):
            self._metrics.withdraw(*stream.name)
            return
        view = self._metrics.publish(
            stream.monitor,
            arrived=stream.metadata.arrived / 1000,
            last_alerts=stream.metadata.last_alerts,
            stale=stream.stale,
            labels=stream.labels,
            recent=stream.metadata.recent,
            started=stream.metadata.started,
        )
        self._dispatcher.review(stream, view.last_event)
        if view.status.held:
            self._holding.add(stream)

    def _still_holds(self, stream: Stream) -> bool:
        """Flush a stream that has gone quiet, or else say that it is to be asked again."""
        state = self._runtime.partitions.get(stream.partition)
        if state is None or not state.holds(stream):
            return False
        table = self._runtime.table_of(stream)
        # After one grace, a feed of minute bars with a grace of a minute may only be swapping two.
        silence = max(2 * (stream.monitor.grace or 0), _SHORTEST_SILENCE_SECONDS)
        if state.read_until - stream.metadata.heard <= min(silence, table.config.stale_after):
            return True
        table.flush(stream)
        return False

    def _age(self, stream: Stream, quiet: float) -> None:
        config = self._runtime.processors[stream.monitor.name].config
        if quiet > config.expire_after:
            self._runtime.discard(stream, "expired", "its stream has gone quiet and expired")
        elif quiet > config.stale_after and not stream.stale:
            stream.stale = True
            self._runtime.table_of(stream).evictions.note_stale()
            self._waiting.setdefault(stream, time.time())


def _is_empty(stream: Stream) -> bool:
    status = stream.monitor.status()
    return not (status.events or status.held)
