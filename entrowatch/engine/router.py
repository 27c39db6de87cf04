"""One Monitor for each key of a feed."""

from typing import Any

from entrowatch.engine.monitor import Monitor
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


class Router:
    """Makes a Monitor, all with the same settings, for each key as it first appears."""

    def __init__(self, preset: str, settings: dict[str, Any], name: str | None = None) -> None:
        self.preset, self.name = preset, name
        # A first Monitor checks the settings before any event arrives.
        self.settings = Monitor(preset, **settings).settings
        self.streams: dict[str, Monitor] = {}

    def monitor(self, key: str) -> Monitor:
        """The Monitor of `key`, made if it is new."""
        if key not in self.streams:
            admit(key, len(self.streams), MOST_STREAMS)
            self.streams[key] = Monitor(self.preset, name=self.name, stream=key, **self.settings)
        return self.streams[key]
