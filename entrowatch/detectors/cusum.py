"""Hawkins's self-starting CUSUM: a shift in the mean of values whose mean and spread are unknown."""

import functools
import math
from typing import NamedTuple

from entrowatch.detectors.alarm import Direction
from entrowatch.stream.state import Stateful

#: No score counts for more than this, so that a single stray value is not a change.
_LARGEST_SCORE = 3.0
#: At an alarm the past weighs at most this many values, or a long one would never give way. An
#: episode that lasts longer is a new level, and the baseline is learned afresh when it ends.
_MEMORY = 30


@functools.lru_cache(maxsize=1024)
def cusum_limit(run_length: float, allowance: float) -> float:
    """The limit that one of the two sums passes once in `run_length` normal scores.

    Siegmund's approximation for one side is (eʸ - y - 1) / 2k², with y = 2k (limit + 1.166).
    """
    target = 4 * allowance**2 * run_length
    y = math.log1p(target) + 1
    for _ in range(30):
        y = math.log1p(target + y)
    return max(y / (2 * allowance) - 1.166, 0.5)


class Shift(NamedTuple):
    """A change of mean from `before` to `after`, over the last `length` values."""

    direction: Direction
    length: int
    before: float
    after: float


class _Side(Stateful):
    """One of the two sums, and the values that have come since it was last zero."""

    _saved = ("sum", "length", "before", "after")

    def __init__(self) -> None:
        self.sum = self.before = self.after = 0.0
        self.length = 0

    def add(self, excess: float, value: float, mean: float, ceiling: float) -> None:
        if self.sum == 0:
            self.length, self.before, self.after = 0, mean, value
        self.sum = min(max(self.sum + excess, 0.0), ceiling)
        self.length += 1
        self.after += (value - self.after) / self.length


class SelfStartingCusum(Stateful):
    """Scores each value against all before it, and sums the scores in both directions.

    The scores of independent normal values are exactly independent and standard normal, however
    few came before. An episode lasts from a sum's passing the limit until it is back at zero.
    """

    _saved = ("count", "_mean", "_squares", "_up", "_down", "sign", "_age")

    def __init__(self, baseline: int, allowance: float) -> None:
        self.baseline, self.allowance = baseline, allowance
        self.restart()

    def restart(self) -> None:
        """Forget everything, an open episode included."""
        self.count = self._age = 0
        self._mean = self._squares = 0.0
        self._up, self._down = _Side(), _Side()
        #: +1 or -1 during an episode, and otherwise 0.
        self.sign = 0

    @property
    def statistic(self) -> float:
        """The larger of the two sums."""
        return max(self._up.sum, self._down.sum)

    def update(self, value: float, limit: float) -> Shift | None:
        """Take one value, and return the shift if an episode begins with it."""
        if self.count < self.baseline:
            self._learn(value)
            return None
        score, tamed = self._score(value)
        # The ceiling lets an episode end soon after a recovery, however long it has lasted.
        ceiling = 2 * limit + _LARGEST_SCORE
        self._up.add(score - self.allowance, value, self._mean, ceiling)
        self._down.add(-score - self.allowance, value, self._mean, ceiling)
        self._learn(tamed)
        if self.sign:
            self._follow_episode()
            return None
        return self._begin_episode() if self.statistic > limit else None

    def _score(self, value: float) -> tuple[float, float]:
        """The normal score of `value`, and the value itself, both held to the largest score."""
        from scipy import special

        freedom = self.count - 1
        # The floor keeps rounding error from being a change, as in a signal that repeats exactly.
        spread = max(math.sqrt(self._squares / freedom * (1 + 1 / self.count)), 1e-6)
        t = (value - self._mean) / spread
        score = -float(special.ndtri(special.stdtr(freedom, -abs(t))))
        if score > _LARGEST_SCORE:
            score = _LARGEST_SCORE
            edge = -float(special.stdtrit(freedom, special.ndtr(-score)))
            value = self._mean + math.copysign(edge * spread, t)
        return math.copysign(score, t), value

    def _learn(self, value: float) -> None:
        self.count += 1
        step = value - self._mean
        self._mean += step / self.count
        self._squares += step * (value - self._mean)

    def _begin_episode(self) -> Shift:
        self.sign, self._age = (1 if self._up.sum > self._down.sum else -1), 0
        kept = min(self.count, max(_MEMORY, self.baseline))
        self._squares *= (kept - 1) / (self.count - 1)
        self.count = kept
        side = self._up if self.sign > 0 else self._down
        return Shift("up" if self.sign > 0 else "down", side.length, side.before, side.after)

    def _follow_episode(self) -> None:
        self._age += 1
        if (self._up if self.sign > 0 else self._down).sum == 0:
            self.sign = 0
            if self._age > _MEMORY:
                self.restart()
