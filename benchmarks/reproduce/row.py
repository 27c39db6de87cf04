"""One figure of ours beside the published one, and the rule for whether they agree."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# Several hundred figures are compared. At this many standard errors, chance alone fails one of
# them in about one reproduction out of five; at two it would fail dozens every time.
STANDARD_ERRORS = 3.5


@dataclass(frozen=True)
class Row:
    """A published figure and ours.

    `error` is the standard error of the difference. `slack` is allowed on top of it, for the
    paper's rounding or a stated tolerance. `paper` is None where the paper prints no number.
    `known` gives the reason for a disagreement that is understood.
    """

    table: str
    case: str
    ours: float
    error: float
    paper: float | None
    slack: float = 0.0
    known: str = ""

    @property
    def agrees(self) -> bool:
        if self.paper is None:
            return True
        return abs(self.ours - self.paper) <= self.slack + STANDARD_ERRORS * self.error

    @property
    def verdict(self) -> str:
        if self.paper is None:
            return "-"
        if self.agrees:
            return "agrees"
        return f"differs: {self.known}" if self.known else "DIFFERS"


def runs(full: int, effort: float) -> int:
    """How many of the `full` number of runs to make at this effort."""
    return max(20, round(full * effort))


def mean_and_error(draws: ArrayLike) -> tuple[float, float]:
    """The mean of independent draws, and its standard error."""
    values = np.asarray(draws, dtype=float)
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size))


def rate_error(rate: float, *counts: int) -> float:
    """The standard error of a proportion, or of the difference of two, from so many runs each."""
    # A rate printed as 0 or 1 is rounded, not certain.
    rate = min(max(rate, 1 / min(counts)), 1 - 1 / min(counts))
    return math.sqrt(rate * (1 - rate) * sum(1 / count for count in counts))
