"""Finding the events in a parsed message."""

from math import isnan
from typing import Any, TypeAlias

import numpy as np

from entrowatch.arrays import Array
from entrowatch.connectors import cells
from entrowatch.connectors.messages.fields import Fields
from entrowatch.connectors.messages.paths import ABSENT, Each, FieldPath
from entrowatch.connectors.messages.rejected import Rejected, brief
from entrowatch.connectors.names import OWN_KEY_NAMES, OWN_TIME_NAMES, VALUE_NAMES, Expects, plain
from entrowatch.connectors.times import TimeReader

Event: TypeAlias = tuple[str, Any, Any]
"""(stream, value, time): a number or label and a time, or an array of each. Time may be None."""


class EventFinder:
    """Applies a monitor's fields to messages.

    A message with no good value is rejected, except in a signal, where it keeps its place as in a
    table. There, and among good values, a bad one becomes NaN, which a monitor skips and counts.
    """

    def __init__(
        self, fields: Fields, expects: Expects, rate: float | None, default_stream: str = ""
    ) -> None:
        self._default_stream = default_stream
        self._expects = expects
        self._rate = rate
        self._values = [FieldPath(path) for path in fields.values]
        self._key = None if fields.key is None else FieldPath(fields.key)
        self._time = None if fields.time is None else FieldPath(fields.time)
        self._seconds_of = TimeReader(fields).seconds
        self._filter = [
            (FieldPath(path), {cells.as_text(one).casefold() for one in _listed(wanted)})
            for path, wanted in fields.filter.items()
        ]
        self._reads_objects = all(path.starts_with_name for path in self._values)
        self._scalar = cells.as_label if expects == "labels" else cells.as_number

    def keeps(self, message: Any) -> bool:
        """Whether the message passes the filter."""
        for path, wanted in self._filter:
            found = path.find(message)
            each = found if type(found) is Each else (found,)
            if not any(cells.as_text(one).casefold() in wanted for one in each):
                return False
        return True

    def find(self, message: Any, stream: str, time: float | None) -> list[Event]:
        """The events of one message. `stream` and `time` apply where no field gives them."""
        if type(message) is list and message and type(message[0]) is dict and self._reads_objects:
            return self._find_in_batch(message, stream, time)
        if self._filter and not self.keeps(message):
            return []
        channels = self._channels(message)
        own = message if type(message) is dict and not self._values else {}
        key = self._key.find(message) if self._key else stream or self._own_key(own)
        moment = self._time.find(message) if self._time else self._own_time(own, time)
        events = []
        for channel, found in channels:
            if type(found) is Each:
                events += self._each(channel, key, found, moment)
            else:
                events.append(self._event(channel, key, found, moment))
        if all(type(value) is float and value != value for _, value, _ in events):
            self._excuse([found for _, found in channels])
        return events

    def _find_in_batch(self, batch: list[Any], stream: str, time: float | None) -> list[Event]:
        events, rejected = [], None
        for message in batch:
            try:
                events += self.find(message, stream, time)
            except Rejected as problem:
                rejected = problem
        if rejected and not events:
            raise rejected
        return events

    def _own_key(self, message: dict[str, Any]) -> str:
        key = next((message[name] for name in OWN_KEY_NAMES if name in message), None)
        return cells.as_text(key) or self._default_stream

    def _own_time(self, message: dict[str, Any], otherwise: float | None) -> Any:
        own = next((message[name] for name in OWN_TIME_NAMES if name in message), ABSENT)
        if own is None or type(own) is list:
            return own
        return otherwise if own is ABSENT or isnan(seconds := self._seconds_of(own)) else seconds

    def _channels(self, message: Any) -> list[tuple[str, Any]]:
        """What each value's field holds, with the channel's name if there are several."""
        if not self._values:
            return [("", self._obvious(message))]
        several = len(self._values) > 1
        channels = [
            (path.text if several else "", found)
            for path in self._values
            if (found := path.find(message)) is not ABSENT
        ]
        if not channels:
            wanted = " or ".join(repr(path.text) for path in self._values)
            raise Rejected("missing_value", f"no field {wanted} in {brief(message)}")
        return channels

    def _obvious(self, message: Any) -> Any:
        if type(message) is not dict:
            return message
        names = VALUE_NAMES[self._expects]
        for name in names:
            if name in message:
                return message[name]
        respelled = {plain(str(name)): content for name, content in message.items()}
        for name in names:
            if name in respelled:
                return respelled[name]
        raise Rejected("missing_value", f"no obvious value in {brief(message)}: name its field")

    def _each(self, channel: str, key: Any, found: Each, moment: Any) -> list[Event]:
        if not found:
            raise Rejected("empty", "an empty array")
        keys = key if type(key) is Each else [key] * len(found)
        moments = moment if type(moment) is Each else [moment] * len(found)
        if len(keys) != len(found):
            raise Rejected("missing_key", f"{len(keys)} keys for {len(found)} values")
        if len(moments) != len(found):
            raise Rejected("bad_time", f"{len(moments)} times for {len(found)} values")
        return [self._event(channel, *one) for one in zip(keys, found, moments, strict=True)]

    def _event(self, channel: str, key: Any, found: Any, moment: Any) -> Event:
        stream = key if self._key is None else cells.as_text(key)
        if self._key is not None and (not stream or type(key) is Each):
            raise Rejected("missing_key", f"no text or number in the field {self._key.text!r}")
        if channel:
            stream = f"{stream}/{channel}" if stream else channel
        if type(found) is not list:
            return stream, self._scalar(found), self._seconds(moment)
        if not found:
            raise Rejected("empty", "an empty array")
        samples = cells.as_samples(found, self._expects == "labels")
        if not (samples == samples).any():
            self._excuse(found)
        return stream, samples, self._sample_times(moment, len(found))

    def _excuse(self, found: list[Any]) -> None:
        """Reject values that are all bad, unless they stand for samples of a signal."""
        found = [one for item in found for one in (item if type(item) is Each else [item])]
        if self._expects != "signal" or any(type(one) in (dict, list, object) for one in found):
            what = "a label" if self._expects == "labels" else "a finite number"
            if found[0] is ABSENT:
                raise Rejected("missing_value", "no element of the array has the value's field")
            raise Rejected("bad_value", f"{brief(found[0])} is not {what}")

    def _seconds(self, moment: Any) -> Any:
        if self._time is None:
            return None if type(moment) is list else moment
        if moment is ABSENT:
            raise Rejected("bad_time", f"no field {self._time.text!r}")
        return self._read_time(moment)

    def _read_time(self, cell: Any) -> float:
        if isnan(seconds := self._seconds_of(cell)):
            raise Rejected("bad_time", f"{brief(cell)} is not a time")
        return seconds

    def _sample_times(self, moment: Any, count: int) -> Array | None:
        if isinstance(moment, list):
            if len(moment) != count:
                raise Rejected("bad_time", f"{len(moment)} times for {count} samples")
            return np.array(list(map(self._read_time, moment)))
        first = self._seconds(moment)
        if first is None:
            return None
        return first + np.arange(count) / self._rate if self._rate else np.full(count, first)


def _listed(wanted: Any) -> list[Any]:
    return wanted if isinstance(wanted, list) else [wanted]
