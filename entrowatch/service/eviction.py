"""Which stream gives way when a monitor is at `max_streams`, so that junk keys lock nobody out."""

import statistics
import time
from collections.abc import Collection

from entrowatch.service.stream import Stream

# A ranking looks at every stream, so rankings are spaced to take at most this share of the time.
_RANKING_SHARE = 0.05


class EvictionQueue:
    """Stale streams that never warmed up, those with the fewest events first.

    Only the emptier half of the cold streams is eligible. Otherwise a flood of junk that is not yet
    stale would push out a market's streams overnight, halfway through their warm-up.
    """

    def __init__(self) -> None:
        self._ranked: list[Stream] = []
        self._outdated = False
        self._rank_at = 0.0

    def note_stale(self) -> None:
        self._outdated = True

    def take(self, held: Collection[Stream]) -> Stream | None:
        if not self._ranked and self._outdated and time.monotonic() >= self._rank_at:
            self._rank(held)
        while self._ranked:
            stream = self._ranked.pop()
            if stream in held and stream.stale and not stream.fresh:
                return stream
        return None

    def _rank(self, held: Collection[Stream]) -> None:
        began = time.monotonic()
        statuses = ((stream, stream.monitor.status()) for stream in held)
        events = {stream: status.events for stream, status in statuses if status.needed}
        most = statistics.median_high(events.values()) if events else 0
        eligible = (stream for stream in events if stream.stale and events[stream] <= most)
        self._ranked = sorted(eligible, key=events.__getitem__, reverse=True)
        self._outdated = False
        self._rank_at = began + (time.monotonic() - began) / _RANKING_SHARE
