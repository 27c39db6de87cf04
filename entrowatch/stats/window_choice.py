"""The window that shows a change in entropy most clearly (Shternshis and Mazzarisi 2024, eq. 5)."""

import math
from dataclasses import dataclass

import numpy as np

from entrowatch.arrays import Array, Floats, Ints
from entrowatch.errors import InputError
from entrowatch.stats.entropy_difference import PUBLISHED_CRITICAL_VALUE, published_difference

#: A window is in the running if more than this share of its tests are significant.
LEVEL = 0.01
#: Windows are tried on a geometric grid, each at about this many places in its own length.
CANDIDATES, LOOKS_A_WINDOW = 40, 32

_MOST_LOOKS = 320
_MOST_ROWS, _MOST_COUNTS = 4096, 2**23


@dataclass(frozen=True)
class WindowChoice:
    """Each window tried, its largest |z|, and the share of its tests that were significant."""

    windows: Ints
    largest: Floats
    significant: Floats

    @property
    def objective(self) -> Floats:
        """Eq. 5 at each window. It is negative where no change was found."""
        return np.where(self.significant > LEVEL, self.largest, -1 / self.windows)

    @property
    def window(self) -> int:
        """The best window. If none found a change, that is the longest."""
        return int(self.windows[self.objective.argmax()])


def shortest_window(patterns: int) -> int:
    """The window that misses one of so many equally likely patterns once in a hundred times."""
    return math.ceil(math.log(0.01 / patterns) / math.log(1 - 1 / patterns))


def choose_window(cells: Ints, patterns: int) -> WindowChoice:
    """Try windows from `shortest_window` to half of `cells`, a series of blocks 0..patterns-1."""
    shortest, longest = shortest_window(patterns), cells.size // 2
    if longest < shortest:
        raise InputError(
            f"Choosing a window for {patterns:,} patterns takes at least {2 * shortest:,} blocks, "
            f"not {cells.size:,}."
        )
    unit = -(-cells.size // min(_MOST_ROWS, _MOST_COUNTS // patterns))
    totals = _running_counts(cells, patterns, unit)
    windows = np.unique(np.geomspace(shortest, longest, CANDIDATES).round().astype(np.int64))
    scores = [_scores(totals, max(int(window) // unit, 1)) for window in windows]
    return WindowChoice(
        windows,
        np.array([z.max() for z in scores]),
        np.array([np.mean(z > PUBLISHED_CRITICAL_VALUE) for z in scores]),
    )


def _running_counts(cells: Ints, patterns: int, unit: int) -> Array:
    """Row k counts each pattern among the first k·unit blocks, so a window is a difference."""
    rows = cells.size // unit
    places = (np.arange(rows * unit) // unit + 1) * patterns + cells[: rows * unit]
    counts = np.bincount(places, minlength=(rows + 1) * patterns)
    return counts.reshape(rows + 1, patterns).cumsum(axis=0)


def _scores(totals: Array, span: int) -> Floats:
    """|z| of the published test between adjacent windows of `span` rows, along the series."""
    splits = len(totals) - 2 * span
    looks = min(splits, splits * LOOKS_A_WINDOW // span + 1, _MOST_LOOKS)
    tests = [
        published_difference(totals[at] - totals[at - span], totals[at + span] - totals[at])
        for at in np.linspace(span, span + splits - 1, looks).round().astype(np.int64)
    ]
    return np.array([abs(difference) / error for difference, error in tests])
