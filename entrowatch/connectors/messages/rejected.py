"""Why a message gave no event."""

import reprlib

REASONS = {
    "empty": "The message has no content, or its array of samples is empty.",
    "too_large": "The message is over the size limit.",
    "too_deep": "The message is nested too deeply to parse.",
    "malformed": "The message is not in the configured format.",
    "unknown_schema": "The registry has no usable schema of that id, or it is of another type.",
    "missing_value": "The value's field is absent.",
    "bad_value": "The value is not a finite number, or not a label.",
    "missing_key": "The key's field is absent, or is not text or a number.",
    "bad_time": "The time's field is absent, or is not a time.",
}
"""Every label that a rejection can carry, with its meaning."""

MOST_BAD_ELEMENTS = 1000
"""By how many the bad elements of a message may outnumber the good, before all are given up."""


class Rejected(Exception):
    """A message or element that cannot be used. `reason` is one of `REASONS`."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def brief(value: object) -> str:
    """Enough of `value` to recognise it in a log line."""
    return reprlib.repr(value)
