"""From a Kafka record to events."""

from collections.abc import Callable
from math import isfinite
from typing import Any

import msgspec

from entrowatch.connectors.messages.cells import TimeField, as_text
from entrowatch.connectors.messages.events import Event, EventFinder
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.messages.formats import MAX_MESSAGE_BYTES, choose_parser
from entrowatch.connectors.messages.paths import FieldPath
from entrowatch.connectors.messages.rejected import Rejected
from entrowatch.connectors.names import VALUE_NAMES, Expects, tidy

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
        self._finder = EventFinder(fields, expects, rate)
        self._flat = _flat_parser(fields, expects)
        self._seconds = TimeField(fields).seconds
        self._avro = fields.format == "avro"
        self._keyed_by_field = fields.key is not None
        self._default_stream = default_stream
        self._streams: dict[bytes | str | None, str] = {}

    def decode(self, key: bytes | None, value: bytes | None, timestamp: int | None) -> list[Event]:
        """The events of a record stamped in milliseconds: none if the filter passes it over.

        Raises Rejected for a record that cannot be used.
        """
        if not value:
            raise Rejected("empty", "the message has no content")
        time = None if timestamp is None or timestamp < 0 else timestamp / 1e3
        if self._flat is not None and len(value) <= MAX_MESSAGE_BYTES:
            # One number in a flat object needs no dict. All else, errors too, goes the long way.
            try:
                flat = self._flat(value)
                number, moment = flat.first, flat.time
                if number is None:
                    number = flat.third if flat.second is None else flat.second
                name = flat.key if self._keyed_by_field else key
                stream = self._streams.get(name) or self._stream(name)
                if number is not None and (stream or name is None) and isfinite(number):
                    return [(stream, number, time if moment is None else self._seconds(moment))]
            except (ValueError, RecursionError, Rejected):
                pass
        stream = "" if self._keyed_by_field else self._streams.get(key) or self._stream(key)
        return self._finder.find(self._parse(value), stream, time)

    def _stream(self, key: bytes | str | None) -> str:
        stream = tidy(key) if isinstance(key, str) else self._key_text(key) or self._default_stream
        if len(self._streams) >= _REMEMBERED_KEYS:
            self._streams.clear()
        if len(key or "") <= _LONGEST_REMEMBERED_KEY:
            self._streams[key] = stream
        return stream

    def _key_text(self, key: bytes | None) -> str:
        """A record's key as text; in hexadecimal if it is binary, as Java's integers are."""
        if not key:
            return ""
        try:
            if self._avro and key[0] == 0:
                record = self._parse(key)
                return "/".join(map(as_text, record.values() if type(record) is dict else [record]))
            text = tidy(key.decode())
        except (UnicodeDecodeError, Rejected):
            return key.hex()
        return key.hex() if "\0" in text else text


def _flat_parser(fields: Fields, expects: Expects) -> Callable[[bytes], Any] | None:
    """A parser that reads only the fields in use, if they all lie at the top of a JSON object."""
    values = fields.values or VALUE_NAMES[expects][:3]
    roles = dict(zip(("first", "second", "third"), values, strict=False))
    roles |= {role: path for role in ("key", "time") if (path := getattr(fields, role))}
    required = {"key": str, "time": float | str} if fields.time else {"key": str}
    if fields.reads_own_time:
        roles["time"] = "time"
    if (
        fields.format != "json"
        or fields.filter
        or fields.time_format
        or expects == "labels"
        or len(fields.values) > 1
        or len(set(roles.values())) < len(roles)
        or not all(FieldPath(path).is_name and path.isidentifier() for path in roles.values())
    ):
        return None
    struct = msgspec.defstruct(
        "Flat",
        [(role, required[role]) if role in required else (role, float, None) for role in roles],
        namespace={role: None for role in ("second", "third", "time") if role not in roles},
        rename=roles,
        kw_only=True,
        gc=False,
    )
    return msgspec.json.Decoder(struct, strict=False).decode
