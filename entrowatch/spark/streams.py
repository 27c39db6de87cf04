"""On an executor, after the shuffle: each stream's events through its Monitor."""

import dataclasses
import itertools
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from entrowatch.arrays import Array
from entrowatch.connectors.cells import as_label
from entrowatch.connectors.files import cells
from entrowatch.engine.alert import Alert, closed
from entrowatch.engine.monitor import Monitor
from entrowatch.engine.registry import PRESETS
from entrowatch.engine.status import DISORDER
from entrowatch.errors import SnapshotError
from entrowatch.frames.tables import alert_schema, alert_table

_log = logging.getLogger(__name__)

_BAD = ("bad_key", "bad_time", "bad_value")
_OF_STATUS = ("events", *DISORDER)
COUNTS = (*_BAD, *_OF_STATUS, "streams", "warming_up", "expired")
#: A row is an alert, or else has no `id` and holds the counts of one stream. Times are seconds.
OUTPUT = pa.schema([*alert_schema(pa.float64()), *(pa.field(name, pa.int64()) for name in COUNTS)])
#: The watermark trails the clock by this, so that a clock that is set back makes no row late.
CLOCK_SLACK_MS = 86_400_000


@dataclasses.dataclass(frozen=True)
class Watcher:
    """The functions that Spark calls. `expire_after` is in seconds."""

    preset: str
    name: str | None
    settings: dict[str, Any]
    expire_after: float | None

    def batch(self, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        """A partition that is sorted by stream and time. One piece of it is held at a time."""
        for stream, pieces in itertools.groupby(_by_stream(batches), lambda piece: piece[0]):
            run = _Run(self._monitor(stream))
            for _, events in pieces:
                if alerts := run.feed(events):
                    yield from _rows(alerts).to_batches()
            yield from _rows(run.monitor.flush(), run.counts()).to_batches()

    def micro_batch(self, key: tuple[str], frames: Iterable[Any], state: Any) -> Iterator[Any]:
        """One stream's new events, which come in no order. Its state is its Monitor's snapshot."""
        monitor = self._monitor(key[0])
        if state.exists:
            try:
                monitor.load(state.get[0])
            except SnapshotError as error:
                raise SnapshotError(
                    f"The checkpoint's state of {key[0]!r} cannot be used. {error} "
                    "Go back to the old settings, or start with a new checkpointLocation."
                ) from None
        run = _Run(monitor)
        if state.hasTimedOut:
            alerts, status = monitor.flush(), monitor.status()
            for alert in status.firing:
                end = closed(alert, "its stream has expired")
                alerts.append(dataclasses.replace(end, index=status.events - 1, time=status.time))
            state.remove()
            yield _rows(alerts, run.counts() | {"expired": 1}).to_pandas()
            return
        events = pa.concat_tables(
            [pa.Table.from_pandas(frame, preserve_index=False, nthreads=1) for frame in frames],
            promote_options="permissive",
        )
        events = events.sort_by([("time", "ascending"), ("tie", "ascending")])
        alerts = [alert for piece in events.to_batches() for alert in run.feed(piece)]
        if monitor.stream:
            state.update((monitor.snapshot(),))
            if self.expire_after is not None:
                expires = state.getCurrentProcessingTimeMs() + round(self.expire_after * 1000)
                watermark = state.getCurrentWatermarkMs()
                state.setTimeoutTimestamp(max(expires - CLOCK_SLACK_MS, watermark))
        yield _rows(alerts, run.counts()).to_pandas()

    def _monitor(self, stream: str) -> Monitor:
        return Monitor(self.preset, name=self.name, stream=stream, **self.settings)


class _Run:
    """What one task gives to one stream, and the counts of that."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self._expects = PRESETS[monitor.preset].expects
        self._before = monitor.status()
        self._bad: Counter[str] = Counter()

    def feed(self, events: pa.RecordBatch) -> list[Alert]:
        if not self.monitor.stream:
            self._bad["bad_key"] += len(events)
            return []
        times = cells.to_numbers(events["time"])
        timed, (values, good) = np.isfinite(times), self._values(events)
        self._bad.update(bad_time=int(np.sum(~timed)), bad_value=int(np.sum(timed & ~good)))
        # As in a file, a sample of a signal keeps its place when its value is missing.
        keep = timed if self._expects == "signal" else timed & good
        return self.monitor.update_many(values[keep], times[keep])

    def counts(self) -> dict[str, int]:
        monitor, bad = self.monitor, dict(+self._bad)
        if bad:
            _log.warning("%s/%s has bad rows: %s", monitor.name, monitor.stream, bad)
        if not monitor.stream:
            return bad
        status = monitor.status()
        new = {name: getattr(status, name) - getattr(self._before, name) for name in _OF_STATUS}
        return bad | new | {"streams": 1, "warming_up": int(status.needed > 0)}

    def _values(self, events: pa.RecordBatch) -> tuple[Array, Array]:
        """The values, and which of them are usable."""
        if self._expects == "labels":
            codes, words = cells.encode(events["value"])
            labels = np.array([as_label(word) for word in words], dtype=object)
            return labels[codes], (labels == labels)[codes]
        values = cells.to_numbers(events["value"])
        if "ask" not in events.schema.names:
            return values, np.isfinite(values)
        quotes = np.column_stack([values, cells.to_numbers(events["ask"])])
        return quotes, np.asarray(np.isfinite(quotes).all(axis=1))


def _by_stream(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[str, pa.RecordBatch]]:
    for batch in batches:
        runs = pc.run_end_encode(batch["stream"])
        ends = runs.run_ends.to_pylist()
        for stream, start, end in zip(runs.values.to_pylist(), [0, *ends], ends, strict=False):
            yield stream, batch.slice(start, end - start)


def _rows(alerts: list[Alert], counts: dict[str, int] | None = None) -> pa.Table:
    tally = pa.Table.from_pylist([] if counts is None else [counts], OUTPUT)
    if not alerts:
        return tally
    both = pa.concat_tables([tally, alert_table(alerts, pa.float64())], promote_options="default")
    return both.combine_chunks()
