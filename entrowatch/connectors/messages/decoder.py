"""From a Kafka record to events."""

import struct
from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any

import numpy as np

from entrowatch.connectors.cells import as_text
from entrowatch.connectors.messages.columns import Columns, cells_of, flat_parser, floats, times_of
from entrowatch.connectors.messages.events import Event, EventFinder
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.messages.formats import MAX_MESSAGE_BYTES, choose_parser
from entrowatch.connectors.messages.rejected import Rejected
from entrowatch.connectors.names import Expects
from entrowatch.connectors.times import TimeReader

_REMEMBERED_KEYS = 50_000
_LONGEST_REMEMBERED_KEY = 256


class Decoder:
    """Decodes the records of one monitor.

    >>> decoder = Decoder(Fields(key="symbol", value="close", time="ts"))
    >>> decoder.decode(None, b'{"symbol": "GME", "close": "9.99", "ts": 1735689599000}', None)
    [('GME', 9.99, 1735689599.0)]
    """

    def __init__(
        self,
        fields: Fields,
        expects: Expects = "prices",
        rate: float | None = None,
        default_stream: str = "default",
    ) -> None:
        self._parse = choose_parser(fields, labels=expects == "labels")
        self._finder = EventFinder(fields, expects, rate, default_stream)
        self._flat = flat_parser(fields, expects)
        self._times = TimeReader(fields)
        self._keyed_by_field = fields.key is not None
        self._default_stream = default_stream
        self._streams = _StreamNames(self._parse if fields.format == "avro" else None)
        self._known = self._streams.get  # several times faster than a subclass's own []

    def decode(self, key: bytes | None, value: bytes | None, timestamp: int | None) -> list[Event]:
        """The events of a record stamped in milliseconds: none if the filter passes it over.

        Raises Rejected for a record that cannot be used.
        """
        if not value:
            raise Rejected("empty", "the message has no content")
        time = None if timestamp is None or timestamp < 0 else timestamp / 1e3
        stream = "" if self._keyed_by_field else self._known(key) or self._streams[key]
        if self._flat is not None and len(value) <= MAX_MESSAGE_BYTES:
            # One number in a flat object needs no dict. All else, errors too, goes the long way.
            try:
                flat = self._flat(value)
            except (ValueError, RecursionError):
                pass
            else:
                if (number := flat.value0) is None and (number := flat.value1) is None:
                    number = flat.value2
                if (moment := flat.time0) is None and (moment := flat.time1) is None:
                    moment = flat.time2
                name = stream or self._known(flat.key0) or self._streams[flat.key0]
                seconds = time if moment is None else self._times.seconds(moment)
                named = name or flat.key0 is flat.key1 is flat.key2 is None
                if named and number is not None and isfinite(number) and seconds == seconds:
                    return [(name or self._default_stream, number, seconds)]
        return self._finder.find(self._parse(value), stream, time)

    def decode_many(
        self, keys: Sequence[bytes | None], messages: Sequence[Any], timestamps: Sequence[int]
    ) -> Columns | None:
        """What `decode` would give, at twice the speed, if each record is a flat JSON object.

        Otherwise None, and the records are to be decoded one by one.
        """
        try:
            if self._flat is None or not 0 < sum(map(len, messages)) <= MAX_MESSAGE_BYTES:
                return None
            rows = list(map(self._flat, messages))
            if self._keyed_by_field or not any(keys):
                keys = cells_of(rows, "key")
            streams: list[Any] = list(map(self._known, keys)) or [self._default_stream] * len(rows)
            if keys and not all(streams):
                streams = [self._streams[key] for key in keys]
            values, times = floats(cells_of(rows, "value")), times_of(rows, timestamps, self._times)
        except (ValueError, TypeError, RecursionError, struct.error):
            return None
        usable = values.size and np.isfinite(values).all() and all(streams)
        return Columns(streams, values, times) if usable else None


class _StreamNames(dict[bytes | str | None, str]):
    """The text of each key, remembered. It is hexadecimal if binary, as Java's integers are."""

    def __init__(self, parse_avro: Callable[[bytes], Any] | None) -> None:
        self._parse_avro = parse_avro

    def __missing__(self, key: bytes | str | None) -> str:
        name = self._decoded(key) if key and isinstance(key, bytes) else as_text(key or None)
        if len(self) >= _REMEMBERED_KEYS:
            self.clear()
        if len(key or "") <= _LONGEST_REMEMBERED_KEY:
            self[key] = name
        return name

    def _decoded(self, key: bytes) -> str:
        try:
            if self._parse_avro and key[0] == 0:
                record = self._parse_avro(key)
                return "/".join(map(as_text, record.values() if type(record) is dict else [record]))
            text = as_text(key.decode())
        except (UnicodeDecodeError, Rejected):
            return key.hex()
        return key.hex() if "\0" in text else text
