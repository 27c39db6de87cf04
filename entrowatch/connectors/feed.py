"""From a recording to messages that the service reads without being told their fields."""

import heapq
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np

from entrowatch.arrays import Array
from entrowatch.connectors.files import Chunk, Selection, open_recording
from entrowatch.connectors.messages import Fields
from entrowatch.connectors.names import VALUE_NAMES, Expects, plain
from entrowatch.errors import InputError

_PRICE_NAMES = set(VALUE_NAMES["prices"]) - {"value", "values", "samples"}


class Message(NamedTuple):
    #: When its last value was recorded, in seconds on the recording's clock; None if unknown.
    due: float | None
    stream: str
    body: dict[str, Any]


@dataclass
class Messages:
    """Cuts chunks into messages of `samples` values each, or of single values if that is None.

    Times go in the body. As the record's timestamp, an old one would have retention delete it.
    """

    samples: int | None
    rate: float | None
    #: The fields that a config expects, where it names them.
    fields: Fields = field(default_factory=Fields)
    timed: bool = True
    _sent: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        fields = self.fields
        paths = filter(None, (fields.key, fields.time, *fields.values))
        simple = all(part.isidentifier() for path in paths for part in path.split("."))
        odd = fields.filter or fields.time_unit or fields.time_format or len(fields.values) > 1
        if odd or not simple or fields.format != "json":
            raise InputError(
                "feed cannot write the messages that this monitor expects. It writes JSON with "
                "one value, plain or dotted field names, times in seconds and no field to filter."
            )

    def of(self, chunk: Chunk) -> Iterator[Message]:
        step = self.samples or 1
        values = chunk.values.tolist()
        times = None if chunk.times is None else chunk.times.tolist()
        for start in range(0, len(values), step):
            end = min(start + step, len(values))
            self._sent[chunk.stream] += end - start
            due = times[end - 1] if times else self.rate and self._sent[chunk.stream] / self.rate
            part = slice(start, end) if self.samples else start
            yield Message(
                due, chunk.stream, self._body(chunk.stream, values[part], times and times[part])
            )

    def _body(self, stream: str, value: Any, moment: Any) -> dict[str, Any]:
        fields = self.fields
        body: dict[str, Any] = {}
        _put(body, next(iter(fields.values), "samples" if self.samples else "value"), value)
        if self.timed or fields.time:
            _put(body, fields.time or "time", moment if self.timed else time.time())
        if fields.key:
            _put(body, fields.key, stream)
        return body | ({"sample_rate": self.rate} if self.rate else {})


def _put(body: dict[str, Any], path: str, value: Any) -> None:
    *parents, name = path.split(".")
    for parent in parents:
        body = body.setdefault(parent, {})
    body[name] = value


def guess_preset(path: str, selection: Selection) -> str:
    """A preset that reads the file as the service's own will, when the user has named none.

    A signal is the safe guess: the others pass over a message that stands for a missing sample.
    """
    if not Path(path).is_file():
        return "sensor"  # A pipe cannot be read twice.
    if (prices := _first_chunk(path, selection, "prices")) and plain(prices[0]) in _PRICE_NAMES:
        return "market"
    if (signal := _first_chunk(path, selection, "signal")) and np.isnan(signal[1]).mean() < 0.5:
        return "sensor"
    return "categorical" if _first_chunk(path, selection, "labels") else "sensor"


def _first_chunk(path: str, selection: Selection, expects: Expects) -> tuple[str, Array] | None:
    """The name of the value's column and its first values, if the file can be read this way."""
    try:
        with open_recording(path, selection, expects) as recording:
            return recording.channels[0], next(iter(recording)).values
    except InputError:
        return None


def encode(message: Message) -> tuple[bytes, bytes]:
    """The record's key and value. A missing sample is null."""
    return message.stream.encode(), msgspec.json.encode(message.body)


def paced(streams: Iterable[Iterable[Message]], speed: float) -> Iterator[Message]:
    """The messages of all streams in order of time, at `speed` times the recording's pace."""
    began, origin = time.monotonic(), None
    for message in heapq.merge(*streams, key=attrgetter("due")):
        assert message.due is not None
        origin = message.due if origin is None else origin
        if (wait := began + (message.due - origin) / speed - time.monotonic()) > 0:
            time.sleep(wait)
        yield message
