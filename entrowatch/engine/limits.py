"""The limits on the streams of one monitor."""

from entrowatch.errors import InputError

MOST_STREAMS = 20_000
LONGEST_KEY = 256


class StreamRefused(InputError):
    """A new stream that a limit keeps out. `reason` is a short, fixed word for a metric label."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


def admit(key: str, held: int, limit: int) -> None:
    """Raise unless a stream named `key` may join the `held` ones."""
    if len(key) > LONGEST_KEY:
        raise StreamRefused(
            "key_too_long",
            f"The key {key[:40]!r}… has {len(key):,} characters; the limit is {LONGEST_KEY}.",
        )
    if held >= limit:
        raise StreamRefused(
            "too_many_streams", f"There is no room for the stream {key!r}: the limit is {limit:,}."
        )
