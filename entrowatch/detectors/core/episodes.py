"""The rule that turns a statistic's many crossings into one episode for each change."""

from collections.abc import Sequence

from entrowatch.detectors.alarm import Direction, Resolution
from entrowatch.stream.state import Stateful


class Episode(Stateful):
    """Open from an alarm until the evidence has stayed low for `hold` events.

    `sign` is +1 or -1 while it is open and 0 otherwise. `channel` is the statistic that raised it.
    """

    _saved = ("sign", "channel", "ends")

    def __init__(self, hold: int) -> None:
        self.hold = hold
        self.sign = 0
        self.channel = 0
        self.ends = 0

    @property
    def direction(self) -> Direction:
        """The direction of the open episode."""
        return "up" if self.sign > 0 else "down"

    def judge(
        self, seen: int, statistics: Sequence[float], threshold: float, release: float
    ) -> tuple[list[Resolution], bool]:
        """Take the signed statistics of the look after `seen` events, one for each channel.

        An open episode goes on while any is beyond `release` in its direction. It ends at once if
        the one that raised it passes the threshold the other way. Returns its end, and whether one
        began.
        """
        strongest = max(statistics, key=abs)
        size, ended = abs(strongest), []
        if self.sign:
            turned = statistics[self.channel] * self.sign < -threshold
            if max(each * self.sign for each in statistics) > release and not turned:
                self.prolong(seen)
            elif turned or seen == self.ends:
                self.close()
                ended.append(Resolution(seen - 1, size, threshold))
        begins = not self.sign and size > threshold
        if begins:
            self.begin(seen, strongest, statistics.index(strongest))
        return ended, begins

    def begin(self, seen: int, statistic: float, channel: int = 0) -> None:
        """Open it, in the direction of `statistic`, after `seen` events."""
        self.sign, self.channel = (1 if statistic > 0 else -1), channel
        self.prolong(seen)

    def prolong(self, seen: int) -> None:
        """Note that the evidence is still high."""
        self.ends = seen + self.hold

    def close(self) -> None:
        """End it."""
        self.sign = 0
