"""What a Monitor says of its stream between alerts."""

import dataclasses
import math

from entrowatch.detectors.alarm import Reading
from entrowatch.engine.alert import Alert, Level

#: The fields of `Status` that count events out of time order.
DISORDER = ("backward", "late", "repeats")


@dataclasses.dataclass(frozen=True)
class Status:
    """Where a stream stands. Until `needed` is 0, the absence of alerts means nothing."""

    events: int
    #: Missing values, which are among `events`.
    skipped: int
    #: At least this many more events must come before all detectors can alert.
    needed: int
    #: The share of the warm-up that is done, from 0 to 1.
    warmup: float
    #: The latest look of each detector that has had one.
    readings: dict[str, Reading]
    firing: list[Alert]
    #: The time of the latest event, and of the latest alert of each detector and direction.
    time: float | None
    last_fired: dict[tuple[str, str], float | None]
    #: Reasons why the false-alarm budget may not hold on this stream.
    doubts: list[str]
    #: The stream's condition, if its preset measures one.
    level: Level | None = None
    #: Those of `events` whose time was earlier than that of the one before.
    backward: int = 0
    #: Events that were dropped for coming after their `grace`, or after their bar had closed.
    late: int = 0
    #: Exact repeats that `grace` dropped, and the events that it holds. Neither are among `events`.
    repeats: int = 0
    held: int = 0

    @property
    def rank(self) -> float:
        """What sorts the streams of one monitor by level: the worst first, and none last."""
        return -self.level.value if self.level else math.inf

    def __str__(self) -> str:
        if self.needed:
            state = f"still warming up, needs at least {self.needed:,} more"
        else:
            state = f"{len(self.firing)} firing" if self.firing else "nothing firing"
        return f"{self.events:,} events, {state}"
